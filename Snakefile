# seismake's DAG. `seismake run` starts it, and so does `snakemake --configfile CAMPAIGN`; with no campaign, the demo.

from seismake.cli._plain_run import start_plain_run
from seismake.pipeline._rules import Plan

start_plain_run(workflow)
plan = Plan()


workdir: plan.workdir


include: "workflow/rules/common.smk"


# Only the sections that the campaign has: each cluster job parses these again.
for section in sorted(plan.sections):

    include: f"workflow/rules/{section}.smk"


# Groups matter only on a cluster, yet a dry run would spend time on them that grows as the square of the days.
for each_rule in workflow.rules if plan.is_local else ():
    each_rule.group = None


onstart:
    plan.claim_outputs(workflow.dag.jobs)


rule all:
    default_target: True
    input:
        plan.targets,
