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

BATCH = SEISMICITY + "/batches/{batch}"


def picks_of(rule):
    """As an input: the picks of the job's batch, or of all batches for a job that has none."""

    def paths(wildcards):
        settings = settings_of(rule, wildcards)
        batches = settings["batches"] if "batches" in settings else [wildcards.batch]
        if settings["by_day"]:
            return [f"{wildcards.section}/{wildcards.study}/days/{day}/picks.nc" for day in batches]
        return [planned(f"batches/{batch}")(wildcards) for batch in batches]

    return paths


rule estimate_corrections:
    """Solve for each station's delays together with the hypocentres."""
    input:
        settings=planned("estimate_corrections"),
        picks=picks_of("estimate_corrections"),
    output:
        corrections=SEISMICITY + "/corrections.nc",
        table=SEISMICITY + "/corrections.csv",
    log:
        log_file("estimate_corrections"),
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=8),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule locate_events:
    """Locate a batch, with errors and magnitudes; or, with `locate: false`, trace rays from its given origins."""
    input:
        settings=planned("locate_events"),
        picks=picks_of("locate_events"),
        listed=planned("batches/{batch}"),
        found=only_if(STUDY + "/days/{batch}/events.nc", "locate_events", "by_day"),
        corrections=only_if(STUDY + "/corrections.nc", "locate_events", "estimated"),
    output:
        catalog=BATCH + "/catalog.nc",
        arrivals=BATCH + "/arrivals.nc",
    log:
        log_file("locate_events", "batch"),
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=10),
        runtime=minutes(extra=10),
    shell:
        RUN_SCRIPT


rule collect_catalog:
    """Join the batches."""
    input:
        settings=planned("collect_catalog"),
        catalogs=each(STUDY + "/batches/{batch}/catalog.nc", "collect_catalog", batch="batches"),
        arrivals=each(STUDY + "/batches/{batch}/arrivals.nc", "collect_catalog", batch="batches"),
    output:
        catalog=SEISMICITY + "/catalog.nc",
        arrivals=SEISMICITY + "/arrivals.nc",
        catalog_table=SEISMICITY + "/catalog.csv",
        picks_table=SEISMICITY + "/picks.csv",
    log:
        log_file("collect_catalog"),
    group:
        "answer"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=5, extra_mb=1000),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule relocate_events:
    """Place the events relative to each other, by double difference or by master event."""
    input:
        settings=planned("relocate_events"),
        catalog=STUDY + "/catalog.nc",
        arrivals=STUDY + "/arrivals.nc",
        times=planned("differential_times"),
    output:
        relocated=SEISMICITY + "/relocated.nc",
        table=SEISMICITY + "/relocated.csv",
    log:
        log_file("relocate_events"),
    group:
        "answer"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=20, extra_mb=2000),
        runtime=minutes(per_input_gb=60, extra=10),
    shell:
        RUN_SCRIPT


rule try_models:
    """Locate a batch in each of the study's models."""
    input:
        settings=planned("try_models"),
        picks=picks_of("try_models"),
    output:
        locations=BATCH + "/models.nc",
    log:
        log_file("try_models", "batch"),
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=10),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule compare_models:
    """Rank the models by residuals and clustering."""
    input:
        settings=planned("compare_models"),
        locations=each(STUDY + "/batches/{batch}/models.nc", "compare_models", batch="batches"),
    output:
        models=SEISMICITY + "/models.nc",
        locations=SEISMICITY + "/model_locations.nc",
        table=SEISMICITY + "/models.csv",
    log:
        log_file("compare_models"),
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule report_seismicity:
    """Maps, fits, mechanisms and time series."""
    input:
        settings=planned("report_seismicity"),
        catalog=STUDY + "/catalog.nc",
        arrivals=STUDY + "/arrivals.nc",
        relocated=only_if(STUDY + "/relocated.nc", "report_seismicity", "relocate"),
        corrections=only_if(STUDY + "/corrections.nc", "report_seismicity", "estimated"),
        models=only_if(STUDY + "/models.nc", "report_seismicity", "compared"),
        model_locations=only_if(STUDY + "/model_locations.nc", "report_seismicity", "compared"),
        mechanisms=STUDY + "/mechanisms.nc",
        motions=STUDY + "/first_motions.nc",
        series=STUDY + "/series.nc",
        regions=STUDY + "/regions.nc",
        overviews=each(STUDY + "/days/{day}/overview.nc", "report_seismicity", day="days"),
    output:
        report=SEISMICITY + "/report.html",
        summary=SEISMICITY + "/summary.json",
    log:
        log_file("report_seismicity"),
    group:
        "answer"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=4, extra_mb=1000),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule fit_mechanisms:
    """Weigh every double couple against each event's first motions."""
    input:
        settings=planned("fit_mechanisms"),
        catalog=STUDY + "/catalog.nc",
        arrivals=STUDY + "/arrivals.nc",
    output:
        mechanisms=SEISMICITY + "/mechanisms.nc",
        motions=SEISMICITY + "/first_motions.nc",
        table=SEISMICITY + "/mechanisms.csv",
    log:
        log_file("fit_mechanisms"),
    group:
        "answer"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(per_input_gb=60),
    shell:
        RUN_SCRIPT


rule count_events:
    """Counts, moment, completeness and b-value, for the whole catalogue and for each region."""
    input:
        settings=planned("count_events"),
        catalog=STUDY + "/catalog.nc",
        relocated=only_if(STUDY + "/relocated.nc", "count_events", "relocated"),
    output:
        series=SEISMICITY + "/series.nc",
        regions=SEISMICITY + "/regions.nc",
        series_table=SEISMICITY + "/series.csv",
        regions_table=SEISMICITY + "/regions.csv",
    log:
        log_file("count_events"),
    group:
        "answer"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule write_quakeml:
    """Origins, magnitudes, picks and mechanisms in one file for other programs."""
    input:
        settings=planned("write_quakeml"),
        catalog=STUDY + "/catalog.nc",
        arrivals=STUDY + "/arrivals.nc",
        relocated=only_if(STUDY + "/relocated.nc", "write_quakeml", "relocated"),
        mechanisms=rules.fit_mechanisms.output.mechanisms,
    output:
        quakeml=SEISMICITY + "/catalog.xml",
    log:
        log_file("write_quakeml"),
    group:
        "answer"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    shell:
        RUN_SCRIPT
