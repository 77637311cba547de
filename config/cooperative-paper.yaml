# The size of the cooperative paper's simulation: about a quarter of an hour of CPU time.
#   ./run snakemake --cores all cooperative --configfile config/cooperative-paper.yaml
studies:
  cooperative:
    realizations: 500
    steps: 2000
