# H/V surveys: measure each point alone, in batches; then give depths, maps and sections.

STUDY = study_folder("hv")


rule measure_points:
    """The curve, the peaks and the azimuths of each point of a batch."""
    input:
        plan=script("scripts/hv/measure_points.py", settings=["hv"]),
        manifest=planned("batches/{batch}"),
    output:
        points=f"{STUDY}/batches/{{batch}}/points.nc",
    log:
        log_file("batch"),
    resources:
        mem_mb=memory_mb(per_input_mb=4),
        runtime=minutes(per_input_gb=10),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule map_points:
    """All points with their depths, and the peak and the depth between them."""
    input:
        plan=script(
            "scripts/hv/map_points.py",
            settings=[
                "batches",
                "stays",
                "bedrock",
                "boreholes",
                "studies",
                "arrays",
                "logs",
                "map_reach_m",
                "sections",
            ],
        ),
        batches=each(rules.measure_points.output.points, batch="batches"),
        summaries=of_studies("summary.json", "studies"),
        profiles=of_studies("profile.csv", "arrays"),
    output:
        hv=f"{STUDY}/hv.nc",
        grid=f"{STUDY}/map.nc",
        lines=f"{STUDY}/sections.nc",
        known=f"{STUDY}/bedrock.nc",
        points=f"{STUDY}/points.csv",
        geojson=f"{STUDY}/points.geojson",
        curves=f"{STUDY}/hv.csv",
        azimuths=f"{STUDY}/azimuths.csv",
        cells=f"{STUDY}/map.csv",
        sections=f"{STUDY}/sections.csv",
        bedrock=f"{STUDY}/bedrock.csv",
    log:
        log_file(),
    resources:
        mem_mb=memory_mb(per_input_mb=6),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule draw_points:
    """Each point's figure and its file for Geopsy."""
    input:
        plan=script("scripts/hv/draw_points.py"),
        hv=rules.map_points.output.hv,
    output:
        page=f"{STUDY}/points.html",
    log:
        log_file(),
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(per_input_gb=50),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule report_hv:
    """The page, its figures and the summary."""
    input:
        plan=script("scripts/hv/report_hv.py", settings=["hv", "points"]),
        hv=rules.map_points.output.hv,
        grid=rules.map_points.output.grid,
        lines=rules.map_points.output.lines,
        known=rules.map_points.output.known,
    output:
        report=f"{STUDY}/report.html",
        summary=f"{STUDY}/summary.json",
    log:
        log_file(),
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT
