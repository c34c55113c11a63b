"""Boreholes: compare the top sensor with each deeper one in every earthquake, then over earthquakes."""


rule measure_borehole:
    """Find, pick and measure a batch's earthquakes. Those that it measured before are kept."""
    input:
        settings=planned("measure_borehole"),
        manifest=planned("batches/{batch}"),
    output:
        events=BOREHOLE + "/batches/{batch}/events.nc",
    log:
        log_file("measure_borehole", "batch"),
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=2.5),
        runtime=minutes(per_input_gb=10),
    shell:
        RUN_SCRIPT


rule combine_borehole:
    """Ratios, response, velocities, damping and prediction over the selected earthquakes."""
    input:
        settings=planned("combine_borehole"),
        batches=each(STUDY + "/batches/{batch}/events.nc", "combine_borehole", batch="batches"),
    output:
        curves=BOREHOLE + "/response.nc",
        per_event=BOREHOLE + "/event_responses.nc",
        depths=BOREHOLE + "/depths.csv",
        response=BOREHOLE + "/response.csv",
        velocities=BOREHOLE + "/velocities.csv",
        events=BOREHOLE + "/events.csv",
        event_depths=BOREHOLE + "/event_depths.csv",
        sensors=BOREHOLE + "/sensors.csv",
        faults=BOREHOLE + "/faults.csv",
        peaks=BOREHOLE + "/peaks.csv",
    log:
        log_file("combine_borehole"),
    group:
        "answer"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=3),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule report_borehole:
    input:
        settings=planned("report_borehole"),
        curves=rules.combine_borehole.output.curves,
    output:
        report=BOREHOLE + "/report.html",
        summary=BOREHOLE + "/summary.json",
    log:
        log_file("report_borehole"),
    group:
        "answer"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    shell:
        RUN_SCRIPT
