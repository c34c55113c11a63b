# seismake's DAG. `seismake run` starts it, and so does `snakemake --configfile CAMPAIGN`; with no campaign, the demo.
# Another workflow may import it as a module: see docs/snakemake.md.

from seismake.cli._plain_run import load_plan

plan = load_plan(workflow, config)


include: "workflow/rules/common.smk"


# Only the sections that the campaign has: each cluster job parses these again.
for section in plan.sections:

    include: f"workflow/rules/{section}.smk"


# Groups matter only on a cluster, yet a dry run would spend time on them that grows as the square of the days.
for each_rule in workflow.rules if plan.is_local else ():
    each_rule.group = None


rule all:
    default_target: True
    input:
        plan.targets,
