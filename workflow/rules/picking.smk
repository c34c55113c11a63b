"""Records to picks, and picks to earthquakes, a day at a time. `seismicity.smk` locates them."""

DAY = SEISMICITY + "/days/{day}"


def planned_if(name, key):
    """As an input of `associate_picks`: a part of the plan, if the rule's setting `key` is true."""
    return lambda wildcards: [planned(name)(wildcards)] if settings_of("associate_picks", wildcards)[key] else []


rule pick_records:
    """Find the onsets on every sensor."""
    input:
        settings=planned("pick_records"),
        records=planned("days/{day}/records"),
    output:
        onsets=DAY + "/onsets.nc",
        hours=DAY + "/hours.nc",
    log:
        log_file("pick_records", "day"),
    group:
        "seismicity_day"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=1500),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule associate_picks:
    """Group the picks into earthquakes; with records, pick again and measure each earthquake's size and spectrum."""
    input:
        settings=planned("associate_picks"),
        onsets=only_if(STUDY + "/days/{day}/onsets.nc", "associate_picks", "picked"),
        hours=only_if(STUDY + "/days/{day}/hours.nc", "associate_picks", "picked"),
        given=planned_if("days/{day}/picks", "given"),
        records=planned_if("days/{day}/records", "records"),
        stations=planned_if("days/{day}/stations", "records"),
    output:
        picks=DAY + "/picks.nc",
        events=DAY + "/events.nc",
        overview=DAY + "/overview.nc",
    log:
        log_file("associate_picks", "day"),
    group:
        "seismicity_day"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=1500),
        runtime=minutes(extra=30),
    shell:
        RUN_SCRIPT
