# Every default of the workflow. Edit this file, or put your changes into a file of their own:
#   ./run snakemake --cores all --configfile mine.yaml
# docs/configuration.md says how files and levels combine.

run: [hall]  # which datasets to process; `hall/los1` picks one track
methods: [paper, robust, coherent, two-step]  # which methods to run on them
realizations: 4  # Monte-Carlo runs of each method on each track; raising it keeps the finished ones
batch: 10  # the most realizations in one job; it changes no result
seed: 1  # with the track, the method and its number, this decides a realization
mirror: null  # a folder searched by file name before any download; the checksum still applies

# By method. A dataset or a track may have the same key, and then has the last word.
settings:

# The rules of the score. A dataset or a track may have the same key.
evaluation:

datasets:
  # SIMULATED, with the paper's sounder: its measurements are not public as far as we know.
  hall:
    format: simulated
    calibration:
      reference: [0, 10]  # seconds with known positions; they are left out of the score
    settings:
      paper:  # as published
        particles: 16000
        window: 200
        start: {mean: [6, 9, 1.5]}  # deliberately wrong
        process_noise: {position: 0.0003, height: 0.02, velocity: 0.1, variance: 0.3}
    tracks:  # a preset gives `route` and `seed`; any key beside it has the last word
      los1: {preset: los1}
      los2: {preset: los2}
      olos1: {preset: olos1}

# Such as `window: {methods: [paper], values: [50, 100, 200]}`; see config/sweep.yaml.
sweeps: {}

# Each study is a target of its own name, and `studies` runs them all.
studies:
  network:  # docs/network.md
    realizations: 30  # random networks in each case
    six_node_realizations: 8
    nodes: [4, 6, 9, 14, 20]  # the last size counts as dense
    terminals: 12  # independent terminals for each layout of base stations
    side: 100.0  # m, of the square in which nodes are dropped
    interval: 0.5  # s between updates
    steps: 10
    six_node_steps: 120
    burn_in: 4  # updates left out of every score
    radio:
      carrier_frequency: 5.2e+9  # Hz
      bandwidth: 40.0e+6  # Hz
      subcarriers: 128
      transmit_power_dbm: 0.0
      noise_figure_db: 7.0
      clear_distance: 1000.0  # m; a line of sight has the probability exp(-length / this)
    locator:
      particles: 200  # per node
      iterations: 3  # exchanges of beliefs in an update
      acceleration: 0.1  # m²/s³
      initial_speed: 1.0  # m/s
      memory: 2.0  # s for which a link counts towards fixing its nodes
      max_range: 250.0  # m
      # Tuned by benchmarks/network_tuning.py. `spread` is in units of c / bandwidth; `tail` is
      # Student's degrees of freedom, or null for none.
      diploc: {coherent: false, noise: residual, inflation: 2.0, tail: 3.0}
      diploc_multipath: {decay: 160.0e-9, inflation: 2.0, tail: 1.0}
      strongest_peak: {spread: 0.02, tail: 1.0}
      first_peak: {threshold_db: 3.0, detection_db: 10.0, spread: 0.04, tail: 1.0}
      sage: {paths: 6, threshold_db: 6.0, detection_db: 8.0, spread: 0.02, tail: 3.0}
      zzb: {inflation: 2.0, tail: 0.3}
  cooperative:  # docs/cooperative.md
    realizations: 60  # simulated trials; each runs every combination below
    flight_realizations: 50  # random displacements of the anchors per measured flight
    steps: 2000
    interval: 0.1  # s
    targets: [1, 2]
    measurements: [toa, tdoa, aoa, toa+aoa, tdoa+aoa]
    anchor_stds: [0.1, 0.5, 1.0, 2.0, 3.0]  # m, horizontally
    height_ratio: 10.0  # the anchors' height is known this many times better
    scene:  # metres
      size: [60.0, 60.0, 10.0]
      non_collinear:
        [[5, 15, 1.5], [30, 15, 1.5], [55, 15, 1.5], [5, 45, 1.5], [30, 45, 1.5], [55, 45, 1.5]]
      collinear:
        [[5, 30, 1.5], [15, 30, 1.5], [25, 30, 1.5], [35, 30, 1.5], [45, 30, 1.5], [55, 30, 1.5]]
      heights: [0.5, 8.0]  # of the targets
      speed: 1.1  # m/s, on average
      max_acceleration: 1.0  # m/s²
    link:
      carrier_frequency: 26.0e+9  # Hz
      subcarrier_spacing: 60.0e+3  # Hz
      bandwidth: 10.0e+6  # Hz
      transmit_power_dbm: 10.0
      noise_figure_db: 10.0
      elements: 8  # antennas along each side of an array
      beams: 8  # along each side of the codebook
      reflections: 2  # bounces; 2 gives 25 paths
      missing_share: 0.0  # of links that report nothing
      outlier_share: 0.0  # of links that report a reflection
    filter:
      max_acceleration: 1.0  # m/s²; sets the process noise
      start_std: 1.0  # m, of a target's first position
      start_speed_std: 1.0  # m/s, of its first velocity
      longest_gap: 2.0  # s of silence after which a target is found afresh
      anchor_drift: 0.0  # m/√s
      gate: 4.0  # standard deviations; null trusts every measurement
      curvature: 10.0  # allowance for linearisation error; the paper has 0
      hold_scale: true  # keeps the scale from drifting; the paper has false
    flights:  # measured; config/cooperative-flights.yaml turns them on
      numbers: []
      displacement: 0.3  # m, standard deviation along each axis
      interval: 0.1  # s, assumed
      filter:  # as above, for a quadcopter and heavy-tailed errors
        range_std: 0.15  # m
        max_acceleration: 2.0
        start_std: 1.0
        start_speed_std: 1.0
        longest_gap: 2.0
        anchor_drift: 0.0
        gate: 2.0
        curvature: 10.0
        hold_scale: true
  multipath:
