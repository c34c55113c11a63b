# Records to picks, and picks to earthquakes, a day at a time.


def network_minutes():
    """A neural network takes ten times as long as the classical picker, and some take a hundred."""
    network = setting("network")
    return lambda wildcards: 120 if network(wildcards) else 0


rule pick_records:
    """Find the onsets on every sensor."""
    input:
        plan=script("scripts/seismicity/pick_records.py", settings=["pick", "network"]),
        weights=only_if("network", planned("weights")),
        records=planned("days/{day}/records"),
    output:
        onsets=f"{DAY}/onsets.nc",
        hours=f"{DAY}/hours.nc",
    log:
        log_file("day"),
    group:
        "seismicity_day"
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=1500),
        runtime=minutes(extra=network_minutes()),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule associate_picks:
    """Group the picks into earthquakes; with records, pick again at the predicted times."""
    input:
        plan=script(
            "scripts/seismicity/associate_picks.py",
            settings=["associate", "pick", "layers", "picked", "given", "records"],
        ),
        onsets=only_if("picked", rules.pick_records.output.onsets),
        hours=only_if("picked", rules.pick_records.output.hours),
        given=only_if("given", planned("days/{day}/picks")),
        records=only_if("records", planned("days/{day}/records")),
        stations=only_if("records", planned("days/{day}/stations")),
    output:
        picks=f"{DAY}/picks.nc",
        overview=f"{DAY}/overview.nc",
    log:
        log_file("day"),
    group:
        "seismicity_day"
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=1500),
        runtime=minutes(extra=30),
    params:
        job=describe,
    shell:
        RUN_SCRIPT
