# `seismake run` always starts from these; a profile of your own is laid over them.
cores: all
# The default scheduler takes three times as long over 1,000 jobs.
scheduler: greedy
# One failing day or study leaves the others to finish.
keep-going: true
# Settings, code and records reach a rule as files of the plan, rewritten only when they change. So dates tell all,
# and nothing depends on Snakemake's own records of earlier runs.
rerun-triggers: mtime
drop-metadata: true
rerun-incomplete: true
