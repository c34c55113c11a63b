# Distant earthquakes: each event's phases, the network's dispersion curve, and the Moho in a fixed model.


include: "inversion.smk"


STUDY = study_folder("teleseismic")


rule measure_event:
    """Measure one earthquake's phases across the network, and fit a wavefront at each period."""
    input:
        plan=script("scripts/teleseismic/measure_event.py", settings=["measure"]),
        manifest=planned("events/{event}"),
    output:
        event=f"{STUDY}/events/{{event}}.nc",
    log:
        log_file("event"),
    resources:
        mem_mb=memory_mb(per_input_mb=2),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule search_day:
    """Find the earthquakes in a day of continuous records by STA/LTA, and measure each."""
    input:
        plan=script("scripts/teleseismic/search_day.py", settings=["measure", "trigger"]),
        manifest=planned("days/{day}"),
    output:
        events=f"{STUDY}/days/{{day}}.nc",
    log:
        log_file("day"),
    resources:
        mem_mb=memory_mb(per_input_mb=0.5, extra_mb=500),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


def measured():
    """As an input: the products of the study's events, and of the days that were searched for events."""
    events = each(rules.measure_event.output.event, event="events")
    days = each(rules.search_day.output.events, day="days")
    return lambda wildcards: events(wildcards) + days(wildcards)


rule combine_events:
    """Average the events into one dispersion curve, and tabulate events, pairs and stations."""
    input:
        plan=script("scripts/teleseismic/combine_events.py", settings=["measure", "combine", "events", "days"]),
        rejected=planned("rejected"),
        measured=measured(),
    output:
        dispersion=f"{STUDY}/dispersion.nc",
        targets=f"{STUDY}/targets.nc",
        network=f"{STUDY}/network.nc",
        dispersion_table=f"{STUDY}/dispersion.csv",
        directions=f"{STUDY}/directions.csv",
        events=f"{STUDY}/events.csv",
        measurements=f"{STUDY}/measurements.csv",
        pairs=f"{STUDY}/pairs.csv",
        triangles=f"{STUDY}/triangles.csv",
        stations=f"{STUDY}/stations.csv",
        station_events=f"{STUDY}/station_events.csv",
    log:
        log_file(),
    group:
        "curve"
    resources:
        mem_mb=memory_mb(per_input_mb=6),
        runtime=minutes(per_input_gb=20),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule scan_moho:
    """Fit the curve by the Moho's depth in a fixed model."""
    input:
        plan=script("scripts/teleseismic/scan_moho.py", settings=["scan", "layers"]),
        dispersion=rules.combine_events.output.dispersion,
    output:
        scan=f"{STUDY}/moho_scan.nc",
        table=f"{STUDY}/moho_scan.csv",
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


rule report_teleseismic:
    """Write the study's page and summary."""
    input:
        plan=script(
            "scripts/teleseismic/report_teleseismic.py", settings=["periods", "filter", "inverted", "events", "days"]
        ),
        dispersion=rules.combine_events.output.dispersion,
        network=rules.combine_events.output.network,
        scan=rules.scan_moho.output.scan,
        measured=measured(),
        ensemble=only_if("inverted", rules.join_chains.output.ensemble),
    output:
        report=f"{STUDY}/report.html",
        summary=f"{STUDY}/summary.json",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(per_input_mb=0.5),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT
