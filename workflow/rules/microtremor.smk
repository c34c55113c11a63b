# Records to dispersion curves: spectra by the day, SPAC and f-k by the array, MASW by the source, one joined curve.


include: "inversion.smk"


STUDY = study_folder("microtremor")
ARRAY = f"{STUDY}/arrays/{{array}}"
DAY = f"{ARRAY}/days/{{day}}"


rule cut_windows:
    """Cut one day of an array's records into aligned, masked windows."""
    input:
        plan=script("scripts/microtremor/cut_windows.py", settings=["transient_ratio"]),
        manifest=planned("arrays/{array}/days/{day}"),
    output:
        windows=f"{DAY}/windows.nc" if plan.keep_windows else temp(f"{DAY}/windows.nc"),
    log:
        log_file("array", "day"),
    group:
        "array_day"
    resources:
        mem_mb=memory_mb(per_input_mb=0.2),
        runtime=minutes(per_input_gb=2),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule compute_spectra:
    """Form a day's cross-spectra and H/V sums, and check its sensors."""
    input:
        plan=script("scripts/microtremor/compute_spectra.py", settings=["sensors", "hv"]),
        windows=rules.cut_windows.output.windows,
    output:
        spectra=f"{DAY}/spectra.nc",
        sums=f"{DAY}/sums.nc",
        hv=f"{DAY}/hv.nc",
    log:
        log_file("array", "day"),
    # Windows that are to be dropped should not pile up.
    priority: 1
    group:
        "array_day"
    resources:
        mem_mb=memory_mb(per_input_mb=0.3, extra_mb=600),
        runtime=minutes(per_input_gb=2),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule scan_wavenumbers:
    """Find the beam's and Capon's peaks in each block of a day."""
    input:
        plan=script("scripts/microtremor/scan_wavenumbers.py", settings=["fk"]),
        spectra=rules.compute_spectra.output.spectra,
        sums=rules.compute_spectra.output.sums,
    output:
        peaks=f"{DAY}/peaks.nc",
        counts=f"{DAY}/counts.nc",
    log:
        log_file("array", "day"),
    group:
        "array_day"
    resources:
        mem_mb=memory_mb(per_input_mb=3, extra_mb=400),
        runtime=minutes(per_input_gb=20),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule fit_spac:
    """Add up an array's coherency over its days, and pick velocities by SPAC."""
    input:
        plan=script("scripts/microtremor/fit_spac.py", settings=["spac", "sensors", "several_arrays"]),
        array=planned("arrays/{array}/array"),
        sums=each(rules.compute_spectra.output.sums, "arrays/{array}/array", day="days"),
    output:
        stack=f"{ARRAY}/coherency.nc",
        spac=f"{ARRAY}/spac.nc",
    log:
        log_file("array"),
    group:
        "curve"
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=300),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule stack_peaks:
    """Add up an array's f-k peaks over its days, and pick velocities from them."""
    input:
        plan=script("scripts/microtremor/stack_peaks.py"),
        stack=rules.fit_spac.output.stack,
        counts=each(rules.scan_wavenumbers.output.counts, "arrays/{array}/array", day="days"),
    output:
        fk=f"{ARRAY}/fk.nc",
    log:
        log_file("array"),
    group:
        "curve"
    resources:
        mem_mb=memory_mb(per_input_mb=0),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


def each_array_day(pattern):
    """As an input: this product of each pair of array and day in the setting `days`."""
    days = setting("days")
    return lambda wildcards: [str(pattern).format(**wildcards, **array_day) for array_day in days(wildcards)]


rule measure_stays:
    """H/V at each of a batch of single points, where the records are a survey and no array."""
    input:
        plan=script("scripts/microtremor/measure_stays.py", settings=["hv"]),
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


rule stack_hv:
    """Add up the days' H/V into each station's curve and peak."""
    input:
        plan=script("scripts/microtremor/stack_hv.py", settings=["arrays", "days", "hv", "batches", "stays"]),
        batches=each(rules.measure_stays.output.points, batch="batches"),
        days=each_array_day(rules.compute_spectra.output.hv),
        stack=each(rules.fit_spac.output.stack, array="arrays"),
    output:
        hv=f"{STUDY}/hv.nc",
        curves=f"{STUDY}/hv.csv",
        peaks=f"{STUDY}/hv_peaks.csv",
    log:
        log_file(),
    group:
        "curve"
    resources:
        mem_mb=memory_mb(per_input_mb=0),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule image_shots:
    """Stack the blows at one source position, drop faulty traces, and form the images."""
    input:
        plan=script("scripts/microtremor/image_shots.py"),
        position=planned("shots/{position}"),
    output:
        gather=f"{STUDY}/shots/{{position}}.nc",
    log:
        log_file("position"),
    group:
        "curve"
    resources:
        mem_mb=memory_mb(per_input_mb=12),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule pick_shots:
    """Pick velocities from the images of all source positions, and compare forward and reverse shots."""
    input:
        plan=script("scripts/microtremor/pick_shots.py", settings=["positions"]),
        gathers=each(rules.image_shots.output.gather, position="positions"),
    output:
        masw=f"{STUDY}/masw.nc",
    log:
        log_file(),
    group:
        "curve"
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule collect_targets:
    """Gather what the inversion fits: the arrays' coherency, the shots' peaks, the H/V curve, and points of curves."""
    input:
        plan=script(
            "scripts/microtremor/collect_targets.py",
            settings=["arrays", "shots", "hv", "curves", "bands", "frequencies"],
        ),
        given=planned("given"),
        spac=each(rules.fit_spac.output.spac, array="arrays"),
        fk=each(rules.stack_peaks.output.fk, array="arrays"),
        masw=only_if("shots", rules.pick_shots.output.masw),
        hv=only_if("hv", rules.stack_hv.output.hv),
    output:
        targets=f"{STUDY}/targets.nc",
    log:
        log_file(),
    group:
        "curve"
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule join_curves:
    """Name the picks of all methods and arrays as modes, and join them into the study's dispersion curves."""
    input:
        plan=script(
            "scripts/microtremor/join_curves.py",
            settings=["arrays", "shots", "hv", "curves", "bands", "frequencies", "inverted"],
        ),
        given=planned("given"),
        stack=each(rules.fit_spac.output.stack, array="arrays"),
        spac=each(rules.fit_spac.output.spac, array="arrays"),
        fk=each(rules.stack_peaks.output.fk, array="arrays"),
        masw=only_if("shots", rules.pick_shots.output.masw),
        hv=only_if("hv", rules.stack_hv.output.hv),
        ensemble=only_if("inverted", rules.join_chains.output.ensemble),
    output:
        dispersion=f"{STUDY}/dispersion.nc",
        table=f"{STUDY}/dispersion.csv",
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


rule report_microtremor:
    """Write the study's page and summary."""
    input:
        plan=script(
            "scripts/microtremor/report_microtremor.py",
            settings=[
                "arrays",
                "measured",
                "positions",
                "inverted",
                "windows",
                "fk",
                "curves",
                "hv",
                "bands",
                "log",
                "position",
            ],
        ),
        dispersion=rules.join_curves.output.dispersion,
        gathers=each(rules.image_shots.output.gather, position="positions"),
        stack=each(rules.fit_spac.output.stack, array="arrays"),
        spac=each(rules.fit_spac.output.spac, array="measured"),
        fk=each(rules.stack_peaks.output.fk, array="measured"),
        hv=only_if("hv", rules.stack_hv.output.hv),
        ensemble=only_if("inverted", rules.join_chains.output.ensemble),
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
