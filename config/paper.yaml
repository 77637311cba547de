# The size of the paper's Monte-Carlo study, on the SIMULATED hall.
#   ./run snakemake --cores all --configfile config/paper.yaml
run: [hall]
methods: [paper]
realizations: 100
# The realizations of a batch share each step's table; 30 equal jobs keep every core busy.
batch: 10
