# Adds SIMULATED, ray-traced halls with clutter and imperfect antennas to the multipath study.
#   ./run --extra raytracing snakemake --cores all multipath --configfile config/multipath-traced.yaml
studies:
  multipath:
    traced_realizations: 3
