"""What follows from a catalogue: focal mechanisms, time series, and all of it as QuakeML."""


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
