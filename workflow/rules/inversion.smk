"""A dispersion curve to an ensemble of Vs profiles, for microtremor and teleseismic studies alike."""


rule sample_chain:
    input:
        settings=planned("sample_chain"),
        dispersion=STUDY + "/dispersion.nc",
    output:
        chain=STUDY + "/chains/{chain}.nc",
    log:
        log_file("sample_chain", "chain"),
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(),
        runtime=lambda wildcards, input, attempt: minutes(
            extra=5 * settings_of("sample_chain", wildcards)["inversion"]["effort"]
        )(wildcards, input, attempt),
    shell:
        RUN_SCRIPT


rule join_chains:
    input:
        settings=planned("join_chains"),
        dispersion=STUDY + "/dispersion.nc",
        chains=each(STUDY + "/chains/{chain}.nc", "join_chains", chain="chains"),
    output:
        ensemble=STUDY + "/ensemble.nc",
        profile=STUDY + "/profile.csv",
        model=STUDY + "/model.csv",
    log:
        log_file("join_chains"),
    group:
        "answer"
    params:
        job=describe,
    resources:
        mem_mb=memory_mb(per_input_mb=8),
        runtime=minutes(),
    shell:
        RUN_SCRIPT
