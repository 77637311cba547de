# The two-step methods as the network paper has them: Gaussian ranging errors, no outlier model.
# Tuned by `benchmarks/network_tuning.py --gaussian`.
#   ./run snakemake --cores all network --configfile config/network-gaussian.yaml
studies:
  network:
    locator:
      strongest_peak: {spread: 0.01, tail: null}
      first_peak: {threshold_db: 6.0, spread: 0.01, tail: null}
      sage: {spread: 0.01, tail: null}
      zzb: {inflation: 4.0, tail: null}
