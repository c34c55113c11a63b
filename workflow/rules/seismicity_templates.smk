# `templates`: clear events are cut and chosen, and each day is searched with them. seismicity.smk includes this.


rule cut_templates:
    """Cut a batch's longer windows from its records."""
    input:
        plan=script("scripts/seismicity/cut_templates.py", settings=["templates"]),
        catalog=rules.locate_events.output.catalog,
        arrivals=rules.locate_events.output.arrivals,
        records=planned("days/{batch}/records"),
        stations=planned("days/{batch}/stations"),
    output:
        windows=f"{BATCH}/template_windows.nc",
    log:
        log_file("batch"),
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=1500),
        runtime=minutes(extra=10),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule choose_templates:
    """Keep the clear windows of the clear events."""
    input:
        plan=script("scripts/seismicity/choose_templates.py", settings=["templates", "batches"]),
        catalog=rules.collect_catalog.output.catalog,
        windows=each(rules.cut_templates.output.windows, batch="batches"),
    output:
        templates=f"{STUDY}/templates.nc",
    log:
        log_file(),
    resources:
        mem_mb=memory_mb(per_input_mb=5),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule search_records:
    """Search a day with the templates that it has not been searched with, and keep each earthquake once."""
    input:
        plan=script("scripts/seismicity/search_records.py", settings=["templates"]),
        templates=rules.choose_templates.output.templates,
        records=planned("search/{day}"),
    output:
        detections=f"{DAY}/detections.nc",
    log:
        log_file("day"),
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=1500),
        runtime=minutes(extra=30),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule collect_detections:
    """Place and size the detections, and tell the catalogue's events from the new ones."""
    input:
        plan=script("scripts/seismicity/collect_detections.py", settings=["templates", "days", "relocated", "grid"]),
        catalog=rules.collect_catalog.output.catalog,
        arrivals=rules.collect_catalog.output.arrivals,
        relocated=only_if("relocated", rules.relocate_events.output.relocated),
        templates=rules.choose_templates.output.templates,
        days=each(rules.search_records.output.detections, day="days"),
    output:
        detections=f"{STUDY}/detections.nc",
        table=f"{STUDY}/detections.csv",
        search=f"{STUDY}/search.nc",
        search_table=f"{STUDY}/search.csv",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(per_input_mb=10, extra_mb=500),
        runtime=minutes(per_input_gb=60),
    params:
        job=describe,
    shell:
        RUN_SCRIPT
