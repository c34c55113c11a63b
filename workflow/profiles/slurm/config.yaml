# Set the account and the partition with --account and --partition.
executor: slurm
jobs: 100
# Each retry asks for twice the memory and time.
retries: 2
# A shared file system may show a job's files late.
latency-wait: 60
# sacct, the default, waits for ever on a cluster without an accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
# Otherwise a shell expands $ and ` in the path of the results.
slurm-pass-command-as-script: true
