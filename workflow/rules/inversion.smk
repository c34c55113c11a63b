# Curves, coherencies and H/V to an ensemble of Vs profiles, for any study that makes `targets.nc` and includes this file.

STUDY = study_folder()
TARGETS = f"{STUDY}/targets.nc"


def chain_minutes():
    """Five minutes for each unit of `inversion.effort`."""
    inversion = setting("inversion")
    return lambda wildcards: 5 * inversion(wildcards)["effort"]


rule sample_chain:
    """One Markov chain."""
    input:
        plan=script("scripts/inversion/sample_chain.py", settings=["inversion", "crust"]),
        targets=TARGETS,
    output:
        chain=f"{STUDY}/chains/{{chain}}.nc",
    log:
        log_file("chain"),
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(extra=chain_minutes()),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule join_chains:
    """The chains to one ensemble, its profile and its best model."""
    input:
        plan=script("scripts/inversion/join_chains.py", settings=["inversion", "crust", "chains"]),
        targets=TARGETS,
        chains=each(rules.sample_chain.output.chain, chain="chains"),
    output:
        ensemble=f"{STUDY}/ensemble.nc",
        profile=f"{STUDY}/profile.csv",
        model=f"{STUDY}/model.csv",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(per_input_mb=8),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT
