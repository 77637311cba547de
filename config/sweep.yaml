# Where the accuracy comes from: the SIMULATED aisle, with one thing changed at a time.
#   ./run snakemake --cores all --configfile config/sweep.yaml
# The table is results/sweeps.csv and the figures are in results/sweeps/; see docs/evaluation.md.
run: [hall/los1]
methods: [robust, two-step]

sweeps:
  cues:
    values:
      delay only: # a single snapshot has no Doppler
        settings: {robust: {window: 1}, two-step: {window: 1}}
      Doppler only: # a single subcarrier has no delay
        window: {bandwidth: 0}
      both: {}
  window: # snapshots of 5 ms
    values: [25, 50, 100, 200, 400]
  particles:
    methods: [paper]
    values: [250, 1000, 4000, 16000]
  anchors: # how many, spread as widely as possible
    values: [3, 4, 6, 8, 12]
  bandwidth: # Hz
    values: [2.0e+6, 5.0e+6, 15.0e+6, 35.0e+6]
  noise_db: # added, above the median link's power per subcarrier
    values: [0, 20, 25, 30, 35, 40]
