"""What stands between Snakemake and the library: plans, jobs and the results folder."""
