version: 1
description: ''
seed: 2
engine: kinematic
duration: 0.6
goal_tolerance: 0.3
settle_time: 0.0
physics_rate: 120.0
record_rate: 10.0
obstacles:
- kind: cylinder
  center: [0.0, 1.5]
  mapped: true
  radius: 0.2
  height: 1.0
- kind: box
  center: [0.0, -1.5]
  mapped: true
  size: [1.0, 0.4, 1.0]
  yaw: 0.5235987755982988
people:
- radius: 0.25
  height: 1.7
  start: [2.0, 2.0]
  goal: [2.0, -2.0]
  speed: 1.2
  delay: 0.0
wind:
  speed: 0.0
  direction: 0.0
  gusts: 0.0
  gust_time: 2.0
floor_friction: 1.0
fleet:
- name: point-0
  robot: point
  start: [0.6924689646197112, -0.007830509259820246, 3.1359692415656655]
  goal: [-0.7, 0.0]
  altitude: null
  radius: 0.3
  max_speed: 0.9052962304222547
  max_acceleration: null
  max_turn_rate: null
  mass_error: 0.0
  localization:
    rate: 100.0
    phase: 0.006357328382478045
    jitter: 0.0
    latency: 0.01
    latency_jitter: 0.0
    spike_chance: 0.0
    spike_latency: 0.2
    unstamped_latency: 0.0
    dropout: 0.0
    burst_length: 1.0
    model: mocap
    scale_error: 0.01
    drift: 0.01
    yaw_drift: 0.005
    noise: 0.0001
    yaw_noise: 0.001
    correlation_time: 0.0
  sensors:
  - rate: 5.0
    phase: 0.09471807077507037
    jitter: 0.0
    latency: 0.1
    latency_jitter: 0.0
    spike_chance: 0.0
    spike_latency: 0.2
    unstamped_latency: 0.0
    dropout: 0.0
    burst_length: 1.0
    kind: lidar2d
    model: null
    noise: 0.01
    range: 4.0
    mount:
      position: [0.0, 0.0, 0.09]
      roll: 0.0
      pitch: 0.0
      yaw: 0.0
      position_error: 0.0
      angle_error: 0.0
    detector:
      kind: scan
      max_radius: 0.55
      range: 8.0
      level_slack: 0.5
      person_radius: 0.25
      neighbor_speed: 1.0
    min_range: 0.0
    fov: 6.283185307179586
    noise_growth: 0.0
    range_bias: 0.0
    bias_spread: 0.0
    angle_noise: 0.0
    range_step: 0.0
    loss_chance: 0.0
    grazing_angle: 0.0
    mixed_chance: 0.0
    mixed_depth: 1.5
    outlier_chance: 0.0
    sweep_time: 0.0
    rays: 90
  tracker:
    coast: 1.0
    agility: 0.6
  controller:
    rate: 10.0
    phase: 0.017407586128729235
    jitter: 0.0
    latency: 0.02
    latency_jitter: 0.0
    spike_chance: 0.0
    spike_latency: 0.2
    kind: rbl
    margin: 0.0
    mpc:
      steps: 8
      horizon: 1.0
      max_planes: 5
      max_iterations: 4
      input_weight: 0.5
      heading_weight: 1.0
      back_off: 0.04
      end_at_rest: false
      parking_distance: 0.045
    cell_radius: 1.5
    beta: 0.5
    gain: 6.0
    min_beta: 0.1
    stuck_distance: 0.1
    deflection: null
    rules: lag
  faults: []
- name: point-1
  robot: point
  start: [-0.7190566351864436, 0.0027570400498917427, -0.0019428657831572738]
  goal: [0.7, -8.572527594031472e-17]
  altitude: null
  radius: 0.3
  max_speed: 0.9451797018911293
  max_acceleration: null
  max_turn_rate: null
  mass_error: 0.0
  localization:
    rate: 100.0
    phase: 0.002859721916915987
    jitter: 0.0
    latency: 0.01
    latency_jitter: 0.0
    spike_chance: 0.0
    spike_latency: 0.2
    unstamped_latency: 0.0
    dropout: 0.0
    burst_length: 1.0
    model: mocap
    scale_error: 0.01
    drift: 0.01
    yaw_drift: 0.005
    noise: 0.0001
    yaw_noise: 0.001
    correlation_time: 0.0
  sensors:
  - rate: 5.0
    phase: 0.024608192937103014
    jitter: 0.0
    latency: 0.1
    latency_jitter: 0.0
    spike_chance: 0.0
    spike_latency: 0.2
    unstamped_latency: 0.0
    dropout: 0.0
    burst_length: 1.0
    kind: lidar2d
    model: null
    noise: 0.01
    range: 4.0
    mount:
      position: [0.0, 0.0, 0.09]
      roll: 0.0
      pitch: 0.0
      yaw: 0.0
      position_error: 0.0
      angle_error: 0.0
    detector:
      kind: scan
      max_radius: 0.55
      range: 8.0
      level_slack: 0.5
      person_radius: 0.25
      neighbor_speed: 1.0
    min_range: 0.0
    fov: 6.283185307179586
    noise_growth: 0.0
    range_bias: 0.0
    bias_spread: 0.0
    angle_noise: 0.0
    range_step: 0.0
    loss_chance: 0.0
    grazing_angle: 0.0
    mixed_chance: 0.0
    mixed_depth: 1.5
    outlier_chance: 0.0
    sweep_time: 0.0
    rays: 90
  tracker:
    coast: 1.0
    agility: 0.6
  controller:
    rate: 10.0
    phase: 0.09392437740484638
    jitter: 0.0
    latency: 0.02
    latency_jitter: 0.0
    spike_chance: 0.0
    spike_latency: 0.2
    kind: rbl
    margin: 0.0
    mpc:
      steps: 8
      horizon: 1.0
      max_planes: 5
      max_iterations: 4
      input_weight: 0.5
      heading_weight: 1.0
      back_off: 0.04
      end_at_rest: false
      parking_distance: 0.045
    cell_radius: 1.5
    beta: 0.5
    gain: 6.0
    min_beta: 0.1
    stuck_distance: 0.1
    deflection: null
    rules: lag
  faults: []
