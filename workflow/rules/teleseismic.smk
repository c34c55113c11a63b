"""Distant earthquakes: each event's phases, the network's dispersion curve, and the Moho in a fixed model."""


def measured(rule):
    """The products of the study's events, and of the days that were searched for events."""
    events = each(STUDY + "/events/{event}.nc", rule, event="events")
    days = each(STUDY + "/days/{day}.nc", rule, day="days")
    return lambda wildcards: events(wildcards) + days(wildcards)


rule measure_event:
    input:
        settings=planned("measure_event"),
        manifest=planned("events/{event}"),
    output:
        event=TELESEISMIC + "/events/{event}.nc",
    log: log_file("measure_event", "event")
    params: job=describe
    resources: mem_mb=memory_mb(per_input_mb=2), runtime=minutes()
    shell: RUN_SCRIPT


rule search_day:
    input:
        settings=planned("search_day"),
        manifest=planned("days/{day}"),
    output:
        events=TELESEISMIC + "/days/{day}.nc",
    log: log_file("search_day", "day")
    params: job=describe
    resources: mem_mb=memory_mb(per_input_mb=0.5, extra_mb=500), runtime=minutes()
    shell: RUN_SCRIPT


rule combine_events:
    input:
        settings=planned("combine_events"),
        rejected=planned("rejected"),
        measured=measured("combine_events"),
    output:
        dispersion=TELESEISMIC + "/dispersion.nc",
        network=TELESEISMIC + "/network.nc",
        dispersion_table=TELESEISMIC + "/dispersion.csv",
        directions=TELESEISMIC + "/directions.csv",
        events=TELESEISMIC + "/events.csv",
        measurements=TELESEISMIC + "/measurements.csv",
        pairs=TELESEISMIC + "/pairs.csv",
        triangles=TELESEISMIC + "/triangles.csv",
        stations=TELESEISMIC + "/stations.csv",
        station_events=TELESEISMIC + "/station_events.csv",
    log: log_file("combine_events")
    group: "curve"
    params: job=describe
    resources: mem_mb=memory_mb(per_input_mb=6), runtime=minutes(per_input_gb=20)
    shell: RUN_SCRIPT


rule scan_moho:
    input:
        settings=planned("scan_moho"),
        dispersion=rules.combine_events.output.dispersion,
    output:
        scan=TELESEISMIC + "/moho_scan.nc",
        table=TELESEISMIC + "/moho_scan.csv",
    log: log_file("scan_moho")
    group: "answer"
    params: job=describe
    resources: mem_mb=memory_mb(), runtime=minutes()
    shell: RUN_SCRIPT


rule report_teleseismic:
    input:
        settings=planned("report_teleseismic"),
        dispersion=rules.combine_events.output.dispersion,
        network=rules.combine_events.output.network,
        scan=rules.scan_moho.output.scan,
        measured=measured("report_teleseismic"),
        ensemble=only_if(STUDY + "/ensemble.nc", "report_teleseismic", "inverted"),
    output:
        report=TELESEISMIC + "/report.html",
        summary=TELESEISMIC + "/summary.json",
    log: log_file("report_teleseismic")
    group: "answer"
    params: job=describe
    resources: mem_mb=memory_mb(per_input_mb=0.5), runtime=minutes()
    shell: RUN_SCRIPT
