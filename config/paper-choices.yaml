# What our three additions to the paper's filter do, on the SIMULATED hall; see docs/paper.md.
#   ./run snakemake --cores all sweeps --configfile config/paper-choices.yaml
run: [hall/los1, hall/olos1]
methods: [paper]
realizations: 2
settings:
  paper: {effective_particles: 0} # the floor would lower the count that is swept

sweeps:
  effective_samples: # a window has 1,077,600 samples
    values: [30, 80, 500, 3000, 30000, 1000000]
  additions:
    tracks: [hall/olos1]
    values:
      tempering: {settings: {paper: {levelling: 0}}}
      and levelling: {}
      and the floor: {settings: {paper: {effective_particles: 50}}}
