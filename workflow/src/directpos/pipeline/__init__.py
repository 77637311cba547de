"""From the config to the steps that the Snakemake rules run. Nothing here imports Snakemake."""
