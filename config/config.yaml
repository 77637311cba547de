# Every default of the workflow. Edit this file, or put your changes into a file of their own:
#   ./run snakemake --cores all --configfile mine.yaml
# docs/configuration.md says how files and levels combine.

run: [hall]  # which datasets to process; `hall/los1` picks one track
methods: [paper, robust, coherent, two-step]  # which methods to run on them
realizations: 4  # Monte-Carlo runs of each method on each track; raising it keeps the finished ones
batch: 10  # the most realizations in one job; it changes no result
seed: 1  # with the track, the method and its number, this decides a realization
mirror: null  # a folder searched by file name before any download; the checksum still applies

# By method. A dataset or a track may have the same key, and then has the last word: the hall
# below has its own `particles`, `window`, `start` and `process_noise` for `paper`.
settings:
  paper:
    window: null  # snapshots that are added up in phase; null chooses by the recording's rate
    region:  # where the agent can be
      x: null  # [lowest, highest] in metres
      y: null  # [lowest, highest] in metres
      z: null  # [lowest, highest] in metres; the same value twice fixes the height
    max_speed: 3  # the agent's highest speed [m/s]; lowered to the highest that does not alias
    particles: 16000  # N
    start: null  # null spreads the particles evenly over the region
    process_noise:
      # σ_p [m]; null is 0.06 m/s times the interval, which is the paper's 0.3 mm at 5 ms
      position: null
      height: 0.02  # σ_h [m]
      velocity: 0.1  # σ_v [m/s]
      variance: 0.3  # σ_S, on the scale of `data_power`
    # how many independent samples a window counts as; null counts all, as the paper's formula
    effective_samples: 80
    # a step that would leave fewer (at most N / 100) lowers `effective_samples`
    effective_particles: 50
    # 0 keeps the links' powers as measured, 1 makes them equal, and 0.5 halves their dB
    levelling: 0.5
    data_power: 100  # each window is scaled to this mean power per sample, which is the scale of σ²

  robust:
    window: null  # snapshots that are added up in phase; null chooses by the recording's rate
    region:  # where the agent can be
      x: null  # [lowest, highest] in metres
      y: null  # [lowest, highest] in metres
      z: null  # [lowest, highest] in metres; the same value twice fixes the height
    max_speed: 3  # the agent's highest speed [m/s]; lowered to the highest that does not alias
    # guesses tried all over the region at each step; the best of them start hypotheses
    particles: 2000
    hypotheses: 48  # the most that compete at a time
    interval: 0.1  # seconds between estimates; at least one snapshot
    # the agent's typical acceleration [m/s²]; null is 0.4, or less if `max_speed` is low
    acceleration: null
    # how much the position wanders in one second [m], besides what the velocity explains
    position_noise: 0.004
    transmitter: synchronised  # `free` if it shares no clock with the anchors, while they share one
    # seconds of the past to fit on the carrier phase; null is 30 windows for one tone, else 0
    phase_memory: null

  coherent:
    window: null  # snapshots that are added up in phase; null chooses by the recording's rate
    region:  # where the agent can be
      x: null  # [lowest, highest] in metres
      y: null  # [lowest, highest] in metres
      z: null  # [lowest, highest] in metres; the same value twice fixes the height
    max_speed: 3  # the agent's highest speed [m/s]; lowered to the highest that does not alias
    # guesses tried all over the region at each step; the best of them start hypotheses
    particles: 2000
    hypotheses: 48  # the most that compete at a time
    interval: 0.1  # seconds between estimates; at least one snapshot
    # the agent's typical acceleration [m/s²]; null is 0.4, or less if `max_speed` is low
    acceleration: null
    # how much the position wanders in one second [m], besides what the velocity explains
    position_noise: 0.004
    transmitter: synchronised  # `free` if it shares no clock with the anchors, while they share one
    # seconds for which an anchor keeps its phase; null is the time to travel 80 wavelengths
    coherence_time: null
    # how far each anchor's frequency may still be off [Hz]; null is 0.1 / `coherence_time`
    frequency_error: null

  two-step:
    window: null  # snapshots that are added up in phase; null chooses by the recording's rate
    region:  # where the agent can be
      x: null  # [lowest, highest] in metres
      y: null  # [lowest, highest] in metres
      z: null  # [lowest, highest] in metres; the same value twice fixes the height
    max_speed: 3  # the agent's highest speed [m/s]; lowered to the highest that does not alias
    interval: 0.1  # seconds between estimates; at least one snapshot
    peaks: 3  # how many of its strongest delay-Doppler peaks each anchor reports
    # standard deviation of the distance of a peak with half its link's power, in cells
    distance_noise: 0.1
    doppler_noise: 0.25  # the same for its radial velocity
    gate: 3.5  # peaks further than this many standard deviations from the prediction are ignored
    # how much the velocity changes in one second [m/s], as a standard deviation per axis
    velocity_noise: 0.5
    # how much the position wanders in one second [m], besides what the velocity explains
    position_noise: 0.008
    # Kalman filters that compete from different starts. The one that fits best is reported
    filters: 12
    # the log-likelihood by which a new filter must beat the reported one to replace it
    switch_margin: 10

# The rules of the score. A dataset or a track may have the same key.
evaluation:
  burn_in: 10  # seconds from the recording's first snapshot that are not scored
  # a realization is lost if its planar error exceeds this [m] for over `lost_duration`
  lost_error: 1
  # seconds, in one stretch after the burn-in. Lost realizations stay in every figure
  lost_duration: 5

datasets:
  # SIMULATED, with the paper's sounder: its measurements are not public as far as we know.
  hall:
    format: simulated
    hall:
      size: [30, 12, 8]  # length, width and height [m]
      anchors:  # [x, y, z] of each anchor [m]. Each faces away from the nearest wall, 45° downwards
        - [2.5, 0.3, 4]
        - [7.5, 0.3, 4]
        - [12.5, 0.3, 4]
        - [17.5, 0.3, 4]
        - [22.5, 0.3, 4]
        - [27.5, 0.3, 4]
        - [2.5, 11.7, 4]
        - [7.5, 11.7, 4]
        - [12.5, 11.7, 4]
        - [17.5, 11.7, 4]
        - [22.5, 11.7, 4]
        - [27.5, 11.7, 4]
      machines:  # [x from, x to, y from, y to, height] of each machine [m]
        - [3.6, 6.1, 2.1, 4.2, 3]
        - [9.6, 11.6, 0.9, 3.1, 2.2]
        - [16, 19.1, 1, 3.9, 3]
        - [21, 23.6, 2.6, 4.4, 2.1]
        - [25.8, 28.5, 1, 2.6, 2.9]
        - [0.5, 3.3, 7.9, 10.9, 2.3]
        - [7.3, 11.7, 8.1, 10.7, 3.6]
        - [13.4, 15.7, 7.8, 10.7, 2.4]
        - [17.9, 23.1, 7.7, 9.5, 3.4]
        - [24.5, 26.2, 8.3, 10.1, 2.7]
      reflections: 2  # the most bounces off walls, floor and ceiling
      scatterers: 60  # points on the machines and walls that scatter once
      reverberators: 120  # points on the walls that pass on the reverberant tail
      seed: 0  # places the scatterers, which are the same for every track in the hall
    sounder:
      carrier_frequency: 3.75e+9  # Hz
      subcarriers: 449  # how many, centred on the carrier
      spacing: 78125  # Hz between subcarriers
      interval: 0.005  # seconds between snapshots
      snr_db: 15  # of a clear direct ray of 10 m, on one subcarrier
    faults:  # null leaves only each anchor's unknown phase
      delay_offset: 1.5e-7  # each anchor's delay is off by up to this much [s], either way
      frequency_offset: 10  # each anchor's frequency is off by up to this much [Hz], either way
      gain_steps: 0.1  # how often per second an anchor's gain jumps to another level, within ±6 dB
      dc_spike: 10  # amplitude on the centre subcarrier, in direct rays of 10 m
      dropped: 0.01  # the share of snapshots that are lost, in short bursts
      # give all anchors a common delay that drifts, and a common phase that is new each snapshot
      free_transmitter: false
    duration: 60  # seconds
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
  network:
    realizations: 30  # random networks in each case
    six_node_realizations: 8  # runs of the six-node experiment
    # the sizes of network that are compared, ascending; the last one counts as dense
    nodes: [4, 6, 9, 14, 20]
    terminals: 12  # independent terminals that each layout of base stations serves
    side: 100  # of the square in which the nodes are dropped [m]
    interval: 0.5  # between updates, T₀ [s]
    steps: 10  # updates of each random network
    six_node_steps: 120  # updates of the six-node experiment
    burn_in: 4  # updates that are left out of every method's score
    radio:
      carrier_frequency: 5.2e+9  # Hz
      bandwidth: 4.0e+7  # Hz
      subcarriers: 128  # in the one OFDM symbol that a measurement takes
      transmit_power_dbm: 0  # of every node
      noise_figure_db: 7  # of every receiver
      # a link of length d has a line of sight with probability exp(-d / this) [m]
      clear_distance: 1000
    locator:
      particles: 200  # per node. The cost grows with the square
      iterations: 3  # exchanges of beliefs in one update, L
      acceleration: 0.1  # spectral density of the white-noise acceleration [m²/s³]
      initial_speed: 1  # standard deviation of each velocity component when a node starts [m/s]
      # how long a measured link counts towards fixing its nodes [s]; at least one round of links
      memory: 2
      max_range: 250  # the longest path that is searched [m]; null for c / subcarrier spacing
      diploc:
        # use the known phase of each link's direct ray, eq. (29), and not only |f|, eq. (30)
        coherent: false
        # σ² is what the strongest path leaves unexplained near it, or else the thermal noise
        noise: residual
        inflation: 2  # factor on σ²
        tail: 3  # degrees of freedom of Student tails, which forgive outliers; null for none
      diploc_multipath:
        # time constant of the scattered power that is expected after the direct ray [s]
        decay: 1.6e-7
        inflation: 2  # divides the log-likelihood
        tail: 1  # degrees of freedom of Student tails, which forgive outliers; null for none
      strongest_peak:
        spread: 0.02  # scale of the ranging error, in units of c / bandwidth
        tail: 1  # degrees of freedom of Student tails; null for the paper's Gaussian
      first_peak:
        threshold_db: 3  # a peak counts if it is at most this far below the strongest
        detection_db: 10  # a peak must also be this far above the noise
        spread: 0.04  # scale of the ranging error, in units of c / bandwidth
        tail: 1  # degrees of freedom of Student tails; null for the paper's Gaussian
      sage:
        paths: 6  # the most paths that are fitted
        # a path may count as the first if it is at most this far below the strongest
        threshold_db: 6
        detection_db: 8  # a path is fitted only if it is this far above the noise
        spread: 0.02  # scale of the ranging error, in units of c / bandwidth
        tail: 3  # degrees of freedom of Student tails; null for the paper's Gaussian
      zzb:
        # the ranging variance, as a multiple of the Ziv-Zakai bound at the link's estimated SNR
        inflation: 2
        tail: 0.3  # degrees of freedom of Student tails; null for the paper's Gaussian

  cooperative:
    realizations: 60  # simulated trials. Each runs every combination below on the same two tracks
    flight_realizations: 50  # random displacements of the anchors per measured flight
    steps: 2000  # length of a track
    interval: 0.1  # time between steps [s]
    targets: [1, 2]  # the numbers of targets to compare
    measurements: [toa, tdoa, aoa, toa+aoa, tdoa+aoa]  # the measurement sets to compare
    anchor_stds: [0.1, 0.5, 1, 2, 3]  # the sweep of the anchors' horizontal uncertainty σ_AT [m]
    height_ratio: 10  # β: the anchors' height is known this many times better
    scene:  # the warehouse, its anchors and the targets' motion
      size: [60, 60, 10]  # length, width and height [m], from the origin
      non_collinear:  # the anchors of set 1 [m]
        - [5, 15, 1.5]
        - [30, 15, 1.5]
        - [55, 15, 1.5]
        - [5, 45, 1.5]
        - [30, 45, 1.5]
        - [55, 45, 1.5]
      collinear:  # the anchors of set 2 [m], as many as in set 1
        - [5, 30, 1.5]
        - [15, 30, 1.5]
        - [25, 30, 1.5]
        - [35, 30, 1.5]
        - [45, 30, 1.5]
        - [55, 30, 1.5]
      heights: [0.5, 8]  # the targets' lowest and highest z [m]
      speed: 1.1  # their mean speed between two waypoints [m/s]
      max_acceleration: 1  # short legs are flown more slowly, to stay under this [m/s²]
    link:  # the radio link
      carrier_frequency: 2.6e+10  # Hz
      subcarrier_spacing: 60000  # Hz
      bandwidth: 1.0e+7  # Hz
      transmit_power_dbm: 10  # from an omnidirectional antenna
      noise_figure_db: 10  # of an anchor's receiver
      elements: 8  # antennas along each side of an anchor's square array, half a wavelength apart
      beams: 8  # the codebook holds this many beams in azimuth times as many in elevation
      reflections: 2  # most bounces off the walls, floor and ceiling; 2 gives 25 paths
      missing_share: 0  # probability that a link reports nothing in a step
      # probability that it reports the delay and angles of a reflection, not the direct path
      outlier_share: 0
    filter:  # the filter for the simulated trials
      # the targets' largest acceleration [m/s²]. The jerk's density is (this / 6 Δt)²
      max_acceleration: 1
      start_std: 1  # uncertainty of a target's first position, per axis [m]
      # uncertainty of its first velocity, which is taken as zero, per axis [m/s]
      start_speed_std: 1
      # a target that is silent for longer [s], and for five intervals, is found afresh
      longest_gap: 2
      anchor_drift: 0  # the anchors' random walk [m/√s]
      gate: 4  # standard deviations beyond which a measurement is an outlier; null trusts them all
      # weight of the linearisation error that uncertain anchors cause; 0 is the paper's filter
      curvature: 10
      # keep the scene's scale from drifting under angles alone; false is the paper's filter
      hold_scale: true
    flights:  # measured data
      numbers: []  # which flights to download and track, out of 4, 7, 9, 10 and 12
      # standard deviation by which each anchor is moved along each axis at the start [m]
      displacement: 0.3
      interval: 0.1  # the time assumed between samples [s]; the files have no timestamps
      filter:  # the filter for the flights
        max_acceleration: 2  # the targets' largest acceleration [m/s²]
        start_std: 1  # uncertainty of a target's first position, per axis [m]
        # uncertainty of its first velocity, which is taken as zero, per axis [m/s]
        start_speed_std: 1
        # a target that is silent for longer [s], and for five intervals, is found afresh
        longest_gap: 2
        anchor_drift: 0  # the anchors' random walk [m/√s]
        # standard deviations beyond which a measurement is an outlier; null trusts them all
        gate: 2
        # weight of the linearisation error that uncertain anchors cause; 0 is the paper's filter
        curvature: 10
        # keep the scene's scale from drifting under angles alone; false is the paper's filter
        hold_scale: true
        range_std: 0.15  # noise of one range or arrival [m], where the data does not state it

  multipath:
    # simulated runs, each with its own reflections' lives, dense multipath, noise and wobble
    realizations: 4
    scene:  # null leaves the simulated hall out
      size: [20, 36, 7.5]  # width, length and height
      station: [7, 8, 1.42]  # the array's centre
      writer: [12, 24.25, 1.1]  # the centre of the word, which is written in a level plane
      word_width: 1.9  # the word is 0.54 times as high
      wobble: 0.01  # how far the hand strays from that plane, as a standard deviation
      carrier_frequency: 2.7e+9  # Hz
      bandwidth: 4.0e+7  # Hz
      subcarriers: 33  # evenly spaced over the band
      snapshots: 6000  # evenly spaced over the duration
      duration: 19.7  # seconds
      bounces: 3  # the most reflections of a specular path
      visible_for: 8  # the mean time [s] for which a reflection lasts
      hidden_for: 4  # the mean time [s] until it is back
      dense_db: -3  # dense multipath's power over that of the specular paths
      dense_decay: 25  # the further length in which its power falls to 1/e
      noise_db: -15  # noise per port and subcarrier over the specular paths' power
      port_error_db: -26  # each port's complex gain error, which the tracker does not know
    paths:  # the path tracker
      most_paths: 24  # paths followed at once
      check_every: 30  # snapshots between the checks at which paths are dropped and born
      most_births: 2  # new paths per check
      # how far a new path must stand above dense multipath and noise, after all array gain
      detection_db: 12.5
      # a path is dropped when its weights' variance over their power exceeds this
      relative_variance_db: -14
      acceleration: 5  # process noise of a path's length [m/s²]: about the largest acceleration
      speed: 1  # how fast a new path's length may be changing [m/s]
      # the longest path that is searched for [m], if the subcarrier spacing allows it
      farthest: 150
    shortest_life: 500  # paths that live for fewer snapshots are not used as anchors
    self_calibration:  # for the hall. A flight is solved in 3D with the command's defaults
      geometry: planar  # `planar`: the track lies in a plane, and the stations in it or off it
      bias: false  # estimate one offset that all ranges share
      smooth: true  # the rows are a path in time. How smooth it is, is estimated
      segment: 2000  # snapshots per segment; neighbours overlap by half. null solves the run as one
      hypotheses: 60  # random samples per segment
      # the largest residual [m] of an inlier, when the stations are fitted to the true track
      inlier_threshold: 0.15
    flights: []  # the measured Lund UWB flights to download and self-calibrate
