# For plain `snakemake` in a checkout, which finds this through the link `profiles`.
# `seismake run` passes the same options; cli/_snakemake.py gives the reasons.
cores: all
scheduler: greedy
keep-going: true
rerun-triggers: mtime
drop-metadata: true
nolock: true
