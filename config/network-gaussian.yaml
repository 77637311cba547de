# Our filter with no Student tails for any method, DiPLoc included, so that like meets like.
# The paper's methods are tuned by `benchmarks/network_tuning.py --gaussian`. Only the `improved`
# rows change.
#   ./run snakemake --cores all network --configfile config/network-gaussian.yaml
studies:
  network:
    power_sweep: []  # its points are tuned with tails
    locator:
      diploc: {tail: null}
      diploc_multipath: {tail: null}
      strongest_peak: {spread: 0.01, bound_weight: 0.0, tail: null}
      first_peak: {threshold_db: 6.0, detection_db: 14.0, spread: 0.02, tail: null}
      sage: {tail: null}
      zzb: {inflation: 4.0, tail: null}
