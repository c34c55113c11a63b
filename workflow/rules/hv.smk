"""H/V: the sums of all days, which `compute_spectra` keeps, to each station's curve and peak."""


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
