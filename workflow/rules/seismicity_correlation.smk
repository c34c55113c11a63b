# `correlate`: events' windows, a day at a time, to differential times and families. seismicity.smk includes this.


rule cut_events:
    """Cut a batch's P and S windows from its records."""
    input:
        plan=script("scripts/seismicity/cut_events.py", settings=["correlate"]),
        catalog=rules.locate_events.output.catalog,
        arrivals=rules.locate_events.output.arrivals,
        records=planned("days/{batch}/records"),
        stations=planned("days/{batch}/stations"),
    output:
        windows=f"{BATCH}/windows.nc",
    log:
        log_file("batch"),
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=1500),
        runtime=minutes(extra=10),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule correlate_events:
    """Correlate each event with its neighbours, but for the pairs that the last run measured."""
    input:
        plan=script("scripts/seismicity/correlate_events.py", settings=["correlate", "batches"]),
        catalog=rules.collect_catalog.output.catalog,
        windows=each(rules.cut_events.output.windows, batch="batches"),
    output:
        times=f"{STUDY}/differential_times.nc",
        table=f"{STUDY}/differential_times.csv",
        hypodd=f"{STUDY}/dt.cc",
        events=f"{STUDY}/event.dat",
        sites=f"{STUDY}/correlation_sites.nc",
        families=f"{STUDY}/families.nc",
        families_table=f"{STUDY}/families.csv",
        waveforms=f"{STUDY}/family_waveforms.nc",
    log:
        log_file(),
    resources:
        mem_mb=memory_mb(per_input_mb=12, extra_mb=1000),
        runtime=minutes(per_input_gb=30, extra=5),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule relocate_picks:
    """Relocate by the picks alone, to show what the correlation adds."""
    input:
        plan=script("scripts/seismicity/relocate_picks.py", settings=["relocate", "locate"]),
        catalog=rules.collect_catalog.output.catalog,
        arrivals=rules.collect_catalog.output.arrivals,
    output:
        relocated=f"{STUDY}/relocated_by_picks.nc",
    log:
        log_file(),
    resources:
        mem_mb=memory_mb(per_input_mb=20, extra_mb=2000),
        runtime=minutes(per_input_gb=60, extra=10),
    params:
        job=describe,
    shell:
        RUN_SCRIPT
