"""Array records to dispersion curves: windows and spectra by the day, SPAC and f-k by the array, one joined curve."""

ARRAY = MICROTREMOR + "/arrays/{array}"
DAY = ARRAY + "/days/{day}"


def days_of_array(name):
    """As an input: this product of each of an array's days."""

    def paths(wildcards):
        folder = "{section}/{study}/arrays/{array}".format(**wildcards)
        return [f"{folder}/days/{day}/{name}" for day in settings_of(f"arrays/{wildcards.array}/array", wildcards)["days"]]

    return paths


rule cut_windows:
    input:
        settings=planned("cut_windows"),
        manifest=planned("arrays/{array}/days/{day}"),
    output:
        windows=DAY + "/windows.nc" if plan.keep_windows else temp(DAY + "/windows.nc"),
    log:
        log_file("cut_windows", "array", "day"),
    group:
        "array_day"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=0.2),
        runtime=minutes(per_input_gb=2),
    shell:
        RUN_SCRIPT


rule compute_spectra:
    input:
        settings=planned("compute_spectra"),
        windows=rules.cut_windows.output.windows,
    output:
        spectra=DAY + "/spectra.nc",
        sums=DAY + "/sums.nc",
        hv=DAY + "/hv.nc",
    log:
        log_file("compute_spectra", "array", "day"),
    group:
        "array_day"
    # Windows that are to be dropped should not pile up.
    priority: 1
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=0.3, extra_mb=600),
        runtime=minutes(per_input_gb=2),
    shell:
        RUN_SCRIPT


rule scan_wavenumbers:
    input:
        settings=planned("scan_wavenumbers"),
        spectra=rules.compute_spectra.output.spectra,
        sums=rules.compute_spectra.output.sums,
    output:
        peaks=DAY + "/peaks.nc",
        counts=DAY + "/counts.nc",
    log:
        log_file("scan_wavenumbers", "array", "day"),
    group:
        "array_day"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=3, extra_mb=400),
        runtime=minutes(per_input_gb=20),
    shell:
        RUN_SCRIPT


rule fit_spac:
    input:
        settings=planned("fit_spac"),
        array=planned("arrays/{array}/array"),
        sums=days_of_array("sums.nc"),
    output:
        stack=ARRAY + "/coherency.nc",
        spac=ARRAY + "/spac.nc",
    log:
        log_file("fit_spac", "array"),
    group:
        "curve"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=300),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule stack_peaks:
    input:
        settings=planned("stack_peaks"),
        stack=rules.fit_spac.output.stack,
        counts=days_of_array("counts.nc"),
    output:
        fk=ARRAY + "/fk.nc",
    log:
        log_file("stack_peaks", "array"),
    group:
        "curve"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=0),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule join_curves:
    input:
        settings=planned("join_curves"),
        given=planned("given"),
        stack=each(STUDY + "/arrays/{array}/coherency.nc", "join_curves", array="arrays"),
        spac=each(STUDY + "/arrays/{array}/spac.nc", "join_curves", array="arrays"),
        fk=each(STUDY + "/arrays/{array}/fk.nc", "join_curves", array="arrays"),
        hv=only_if(STUDY + "/hv.nc", "join_curves", "hv"),
    output:
        dispersion=MICROTREMOR + "/dispersion.nc",
        table=MICROTREMOR + "/dispersion.csv",
    log:
        log_file("join_curves"),
    group:
        "curve"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


rule report_microtremor:
    input:
        settings=planned("report_microtremor"),
        dispersion=rules.join_curves.output.dispersion,
        stack=each(STUDY + "/arrays/{array}/coherency.nc", "report_microtremor", array="arrays"),
        spac=each(STUDY + "/arrays/{array}/spac.nc", "report_microtremor", array="measured"),
        fk=each(STUDY + "/arrays/{array}/fk.nc", "report_microtremor", array="measured"),
        hv=only_if(STUDY + "/hv.nc", "report_microtremor", "hv"),
        ensemble=only_if(STUDY + "/ensemble.nc", "report_microtremor", "inverted"),
    output:
        report=MICROTREMOR + "/report.html",
        summary=MICROTREMOR + "/summary.json",
    log:
        log_file("report_microtremor"),
    group:
        "answer"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    shell:
        RUN_SCRIPT


def hv_days(wildcards):
    """As an input: the H/V sums of every day that has horizontals."""
    folder = "{section}/{study}/arrays".format(**wildcards)
    return [f"{folder}/{array}/days/{day}/hv.nc" for array, day in settings_of("stack_hv", wildcards)["days"]]


rule stack_hv:
    input:
        settings=planned("stack_hv"),
        days=hv_days,
        stack=each(STUDY + "/arrays/{array}/coherency.nc", "stack_hv", array="arrays"),
    output:
        hv=MICROTREMOR + "/hv.nc",
        curves=MICROTREMOR + "/hv.csv",
        peaks=MICROTREMOR + "/hv_peaks.csv",
    log:
        log_file("stack_hv"),
    group:
        "curve"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=0),
        runtime=minutes(),
    shell:
        RUN_SCRIPT
