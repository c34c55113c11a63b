"""One run on a results folder: what comes before and after Snakemake."""
