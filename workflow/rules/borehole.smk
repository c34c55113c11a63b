# Boreholes: compare the top sensor with each deeper one in every earthquake, then over earthquakes.

STUDY = study_folder("borehole")


rule measure_borehole:
    """Find, pick and measure a batch's earthquakes. Those that it measured before are kept."""
    input:
        plan=script("scripts/borehole/measure_borehole.py", settings=["events", "spectra"]),
        manifest=planned("batches/{batch}"),
    output:
        events=f"{STUDY}/batches/{{batch}}/events.nc",
    log:
        log_file("batch"),
    resources:
        mem_mb=memory_mb(per_input_mb=2.5),
        runtime=minutes(per_input_gb=10),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule combine_borehole:
    """Ratios, response, velocities, damping and prediction over the selected earthquakes."""
    input:
        plan=script(
            "scripts/borehole/combine_borehole.py", settings=["batches", "select", "smoothing", "log", "sensors"]
        ),
        batches=each(rules.measure_borehole.output.events, batch="batches"),
    output:
        curves=f"{STUDY}/response.nc",
        per_event=f"{STUDY}/event_responses.nc",
        depths=f"{STUDY}/depths.csv",
        response=f"{STUDY}/response.csv",
        velocities=f"{STUDY}/velocities.csv",
        events=f"{STUDY}/events.csv",
        event_depths=f"{STUDY}/event_depths.csv",
        sensors=f"{STUDY}/sensors.csv",
        faults=f"{STUDY}/faults.csv",
        peaks=f"{STUDY}/peaks.csv",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(per_input_mb=3),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule report_borehole:
    """The page, its figures and the summary."""
    input:
        plan=script("scripts/borehole/report_borehole.py", settings=["spectra", "high_pass_hz", "top_sensors", "place"]),
        curves=rules.combine_borehole.output.curves,
    output:
        report=f"{STUDY}/report.html",
        summary=f"{STUDY}/summary.json",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT
