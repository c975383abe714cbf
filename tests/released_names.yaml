# What release b897bc5 offers to users. Never remove an entry: each must keep working.
modules:
  rbl_sim: [load_scenario, Scenario, run, Run, load_run, InputError, SimulationError, cell_centroid,
    AttachedSensor, OnboardStack, StaleData]
  rbl_sim.messages: [Scan, PointCloud, DepthImage, ColorImage, BrightSpots, X, Y, Z, ROLL, PITCH,
    YAW, VX, VY, VZ, YAW_RATE, STEERING, RADIUS, VAR_X, COV_XY, VAR_Y, VAR_RADIUS, TRACK_VX, TRACK_VY,
    AGE, BOUND, SEEN_BOUND]
  rbl_sim.render.video: [write_video, write_still]
  rbl_sim.render.look: [Look, choose_overlays]
  rbl_sim.runs.export: [export_csv, export_tum, export_mcap]
  rbl_sim.learning: [BatchEnv, ParallelEnv, load_policy]
  rbl_sim.plugin: [SimpleController, Situation, SimpleDetector, SimpleSensor, Probe, detections, LlbSettings,
    LlbRobustSettings, ControllerSettings, DetectorSettings, SensorSettings, DriveSettings, LayoutSettings,
    Profile, Belief, Guidance, Detections, Ragged, Scan, PointCloud, DepthImage, ColorImage, Length,
    Distance, Speed, Angle, Delay, Rate, Chance, Number]
members:
  rbl_sim:Scenario: [name, names, obstacles, physics_rate, record_rate, robots, seed, site, to_yaml,
    walls]
  rbl_sim:Run: [beliefs, bodies, clearances, commands, frames, goals, models, names, obstacle_states,
    people_present, people_states, positions, radii, save, scenario, states, summary, targets, times,
    velocities, walls, yaws]
  rbl_sim:AttachedSensor: [capture, detect, poll, pose]
  rbl_sim:OnboardStack: [add_fix, add_frame, add_neighbors, add_pose, add_scan, command, neighbors,
    set_goal]
  rbl_sim.messages:Scan: [ages, angles, noise, noise_growth, range_max, range_min, ranges, stamp]
  rbl_sim.messages:PointCloud: [ages, elevation, fov, noise, noise_growth, points, resolution, stamp]
  rbl_sim.messages:DepthImage: [baseline, color, depth, grazing_limit, noise, noise_patch, scale_error,
    stamp]
  rbl_sim.messages:ColorImage: [color, distortion, noise, range_max, stamp]
  rbl_sim.messages:BrightSpots: [brightness_noise, fov, noise, stamp]
  rbl_sim.render.look:Look: [camera, elevation, heading, overlays, renderer, robot, titles, views]
  rbl_sim.learning:BatchEnv: [goals, positions, reset, state, step]
  rbl_sim.learning:ParallelEnv: [action_space, reset, step]
  rbl_sim.plugin:SimpleController: [build, check_file, reach, velocity]
  rbl_sim.plugin:Situation: [goal, max_speed, memory, neighbor_bounds, neighbor_radii, neighbor_velocities,
    neighbors, obstacles, position, radius, time, velocity, yaw]
  rbl_sim.plugin:SimpleDetector: [build, find, reads]
  rbl_sim.plugin:SimpleSensor: [build, measure, produces, view]
  rbl_sim.plugin:Probe: [cast, neighbors]
  rbl_sim.plugin:LlbSettings: [build, check_file, policy, reach]
  rbl_sim.plugin:LlbRobustSettings: [build, check_file, policy, reach]
  rbl_sim.plugin:ControllerSettings: [build, check_file, reach]
  rbl_sim.plugin:DetectorSettings: [build, reads]
  rbl_sim.plugin:SensorSettings: [build, produces, view]
  rbl_sim.plugin:DriveSettings: [build]
  rbl_sim.plugin:LayoutSettings: [place]
  rbl_sim.plugin:Profile: [controller, detectors, goal, peers, radius, tracker, vehicle, views]
  rbl_sim.plugin:Belief: [obstacles, odometry, states, time, tracks]
  rbl_sim.plugin:Guidance: [planes, targets, velocities]
  rbl_sim.plugin:Detections: [bodies, obstacles]
  rbl_sim.plugin:Ragged: [stack, table, values]
  rbl_sim.plugin:Scan: [ages, angles, noise, noise_growth, range_max, range_min, ranges, stamp]
  rbl_sim.plugin:PointCloud: [ages, elevation, fov, noise, noise_growth, points, resolution, stamp]
  rbl_sim.plugin:DepthImage: [baseline, color, depth, grazing_limit, noise, noise_patch, scale_error,
    stamp]
  rbl_sim.plugin:ColorImage: [color, distortion, noise, range_max, stamp]
arguments:
  rbl_sim:load_scenario: [world, overrides]
  rbl_sim:Scenario: [name, robots]
  rbl_sim:run: [scenario, progress, beliefs, record_sensors, scratch, gui]
  rbl_sim:Run: [scenario, summary, names, models, radii, goals, bodies, obstacle_states, times, states,
    people_states, commands, targets, clearances, beliefs, frames, walls]
  rbl_sim:Run.save: [folder, overwrite]
  rbl_sim:load_run: [folder]
  rbl_sim:cell_centroid: [position, radius, neighbors, neighbor_radii, target, beta, cell_radius]
  rbl_sim:AttachedSensor: [client, body, model, link, seed, floor]
  rbl_sim:AttachedSensor.capture: [stamp]
  rbl_sim:AttachedSensor.detect: [frame]
  rbl_sim:AttachedSensor.poll: [time]
  rbl_sim:OnboardStack: [world, robot, max_pose_age]
  rbl_sim:OnboardStack.add_fix: [stamp, x, y, yaw]
  rbl_sim:OnboardStack.add_frame: [frame, sensor]
  rbl_sim:OnboardStack.add_neighbors: [stamp, neighbors, sensor]
  rbl_sim:OnboardStack.add_pose: [stamp, x, y, yaw, forward, left, yaw_rate, z, roll, pitch, steering]
  rbl_sim:OnboardStack.add_scan: [stamp, ranges, angle_min, angle_increment, time_increment, sensor]
  rbl_sim:OnboardStack.command: [now]
  rbl_sim:OnboardStack.neighbors: [now]
  rbl_sim:OnboardStack.set_goal: [x, y]
  rbl_sim.messages:Scan: [stamp, angles, ranges, range_min, range_max, noise, noise_growth, ages]
  rbl_sim.messages:PointCloud: [stamp, points, resolution, noise, noise_growth, ages, fov, elevation]
  rbl_sim.messages:DepthImage: [stamp, color, depth, noise, noise_patch, scale_error, baseline, grazing_limit]
  rbl_sim.messages:ColorImage: [stamp, color, distortion, range_max, noise]
  rbl_sim.messages:BrightSpots: [stamp, fov, noise, brightness_noise]
  rbl_sim.render.video:write_video: [runs, path, look, size, fps, speed, start, end, bitrate, progress]
  rbl_sim.render.video:write_still: [runs, path, look, size, at]
  rbl_sim.render.look:Look: [views, camera, overlays, robot, heading, elevation, titles, renderer]
  rbl_sim.render.look:choose_overlays: [show, hide]
  rbl_sim.runs.export:export_csv: [run, path]
  rbl_sim.runs.export:export_tum: [run, folder]
  rbl_sim.runs.export:export_mcap: [run, path, progress]
  rbl_sim.learning:BatchEnv.reset: [seed]
  rbl_sim.learning:BatchEnv.step: [actions]
  rbl_sim.learning:ParallelEnv.action_space: [agent]
  rbl_sim.learning:ParallelEnv.reset: [seed]
  rbl_sim.learning:ParallelEnv.step: [actions]
  rbl_sim.learning:load_policy: [kind, weights]
  rbl_sim.plugin:SimpleController.check_file: [name, content]
  rbl_sim.plugin:SimpleController.velocity: [situation]
  rbl_sim.plugin:Situation: [time, position, yaw, velocity, goal, radius, max_speed, neighbors, neighbor_radii,
    neighbor_velocities, neighbor_bounds, obstacles, memory]
  rbl_sim.plugin:SimpleDetector.build: [robot]
  rbl_sim.plugin:SimpleDetector.find: [frame]
  rbl_sim.plugin:SimpleSensor.measure: [probe]
  rbl_sim.plugin:Probe: [sensor, scene, frame, stamp]
  rbl_sim.plugin:Probe.cast: [azimuths, elevation]
  rbl_sim.plugin:detections: [bodies, obstacles, deviation]
  rbl_sim.plugin:LlbSettings.check_file: [name, content]
  rbl_sim.plugin:LlbRobustSettings.check_file: [name, content]
  rbl_sim.plugin:ControllerSettings.check_file: [name, content]
  rbl_sim.plugin:DetectorSettings.build: [robot]
  rbl_sim.plugin:DriveSettings.build: [rig]
  rbl_sim.plugin:Profile: [goal, radius, vehicle, controller, detectors, tracker, views, peers]
  rbl_sim.plugin:Belief: [time, states, tracks, obstacles, odometry]
  rbl_sim.plugin:Guidance: [targets, planes, velocities]
  rbl_sim.plugin:Detections: [bodies, obstacles]
  rbl_sim.plugin:Ragged: [values]
  rbl_sim.plugin:Ragged.stack: [tables]
  rbl_sim.plugin:Scan: [stamp, angles, ranges, range_min, range_max, noise, noise_growth, ages]
  rbl_sim.plugin:PointCloud: [stamp, points, resolution, noise, noise_growth, ages, fov, elevation]
  rbl_sim.plugin:DepthImage: [stamp, color, depth, noise, noise_patch, scale_error, baseline, grazing_limit]
  rbl_sim.plugin:ColorImage: [stamp, color, distortion, range_max, noise]
flags:
  run: [--out, --seed, --set, --video, --gui, --report, --no-report, --beliefs, --no-beliefs, --record-sensors,
    --overwrite, --json]
  check: [--seed, --set, --json]
  list: [--json]
  study: [--out, --workers, --cluster, --runs, --set, --require-risk, --confidence, --json]
  envelope: [--vary, --between, --risk, --confidence, --runs, --seed, --set, --workers, --cluster,
    --json]
  falsify: [--out, --runs, --keep-going, --seed, --set, --workers, --cluster, --json]
  explain: [--json]
  reproduce: [--full, --out, --runs, --controller, --set, --workers, --list, --copy, --overwrite,
    --json]
  train: [--out, --steps, --seed, --set, --overwrite, --json]
  report: []
  video: [--out, --view, --camera, --heading, --elevation, --robot, --show, --hide, --title, --size,
    --fps, --speed, --start, --end, --at, --slow-motion, --bitrate, --renderer]
  export: [--out, --format]
  import-robot: [--drive, --out, --package-path, --arg, --wheels, --steering, --rotors, --forward,
    --up, --lidar, --visuals, --no-visuals, --mass, --max-speed, --max-torque, --max-steering, --thrust-to-weight,
    --overwrite, --json]
  detect: [--out, --map, --only, --pose, --mount, --fov, --noise, --set, --overwrite, --json]
  calibrate: [--out, --fit, --robot, --keep, --map, --only, --pose, --timeout, --mount, --fov, --noise,
    --overwrite, --json]
  compare: [--robot, --out, --engine, --horizon, --pose-offset, --map, --only, --pose, --timeout,
    --overwrite, --json]
keys:
  world: [version, description, seed, engine, duration, goal_tolerance, settle_time, physics_rate,
    record_rate, layout, obstacles, obstacles.kind, obstacles.center, obstacles.mapped, map, map.file,
    map.unknown, map.lethal, map.height, map.mapped, map.resolution, map.origin, map.cells, people,
    people.radius, people.height, wind, wind.speed, wind.direction, wind.gusts, wind.gust_time, floor_friction,
    fleet, files]
  fleet: [name, robot, count, start, goal, altitude, radius, max_speed, max_acceleration, max_turn_rate,
    mass_error, localization, localization.rate, localization.phase, localization.jitter, localization.latency,
    localization.latency_jitter, localization.spike_chance, localization.spike_latency, localization.unstamped_latency,
    localization.dropout, localization.burst_length, localization.model, localization.scale_error,
    localization.drift, localization.yaw_drift, localization.noise, localization.yaw_noise, localization.correlation_time,
    sensors, tracker, tracker.coast, tracker.agility, controller, faults, faults.kind, faults.at,
    faults.duration, faults.sensor]
  robot: [description, source, urdf, disc, disc.radius, disc.height, drive, vehicle, vehicle.kind,
    vehicle.max_speed, vehicle.max_acceleration, vehicle.max_turn_rate, vehicle.max_turn_acceleration,
    vehicle.lag, vehicle.wheelbase, vehicle.rear_axle, vehicle.max_steering, vehicle.steering_lag,
    vehicle.tilt_lag, gain, gain.speed, gain.turn, mounts, markers, markers.ball, markers.ball.height,
    markers.ball.radius, markers.ball.color, markers.leds, defaults]
  study: [version, description, scenario, runs, seed, timeout, set, sweep]
  training: [kind, seed, arenas, duration, rate, cell_radius, beta, gain, max_speed, margin, noise,
    latency, time_cost, goal_reward, collision_cost, version, steps, width, rollout, batch, epochs,
    learning_rate, discount, entropy]
  controller buavc: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, kind,
    margin, mpc, mpc.steps, mpc.horizon, mpc.max_planes, mpc.max_iterations, mpc.input_weight, mpc.heading_weight,
    mpc.back_off, mpc.end_at_rest, mpc.parking_distance, inflation, free_speed, cell_radius, gain,
    stuck_radii, detour_time, collision_chance]
  controller bvc: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, kind,
    margin, mpc, inflation, free_speed, cell_radius, gain, stuck_radii, detour_time]
  controller lb: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, kind,
    margin, mpc, cell_radius, beta, gain]
  controller learned: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency,
    kind, margin, mpc, cell_radius, weights]
  controller llb: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, kind,
    margin, mpc, cell_radius, beta, gain, weights]
  controller llb-robust: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency,
    kind, margin, mpc, cell_radius, weights, beta, gain, tracking_margin, patience]
  controller orca: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, kind,
    margin, mpc, inflation, free_speed, neighbor_distance, detour_angle, look_ahead]
  controller rbl: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, kind,
    margin, mpc, cell_radius, beta, gain, min_beta, stuck_distance, deflection, rules]
  controller rbl-robust: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency,
    kind, margin, mpc, cell_radius, beta, gain, tracking_margin, patience]
  controller sbc: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, kind,
    margin, mpc, inflation, free_speed, neighbor_distance, detour_angle, barrier_gain, braking, free_acceleration]
  sensor camera: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, unstamped_latency,
    dropout, burst_length, kind, model, noise, range, mount, mount.position, mount.roll, mount.pitch,
    mount.yaw, mount.position_error, mount.angle_error, detector, width, height, pixel_noise, gain,
    lighting_change, lighting_time, exposure, noise_patch, camera_matrix, calibrated_size, distortion]
  sensor lidar2d: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, unstamped_latency,
    dropout, burst_length, kind, model, noise, range, mount, detector, min_range, fov, noise_growth,
    range_bias, bias_spread, angle_noise, range_step, loss_chance, grazing_angle, mixed_chance, mixed_depth,
    outlier_chance, sweep_time, rays]
  sensor lidar3d: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, unstamped_latency,
    dropout, burst_length, kind, model, noise, range, mount, detector, min_range, fov, elevation,
    noise_growth, range_bias, bias_spread, angle_noise, range_step, loss_chance, grazing_angle, mixed_chance,
    mixed_depth, outlier_chance, sweep_time, lines, columns, pattern]
  sensor oracle: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, unstamped_latency,
    dropout, burst_length, kind, model, noise, range, mount, detector, noise_growth, angle_noise,
    radius_noise, noise_by_range, correlation_time, correlation, correlation_lag, range_bias, radius_bias,
    outlier_chance, outlier_size, miss_chance, phantom_chance, phantom_radius, occlusion, fov]
  sensor rgbd: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, unstamped_latency,
    dropout, burst_length, kind, model, noise, range, mount, detector, width, height, pixel_noise,
    gain, lighting_change, lighting_time, exposure, min_range, fov, elevation, noise_patch, scale_error,
    baseline, grazing_limit, hole_share, hole_patch]
  sensor uvdar: [rate, phase, jitter, latency, latency_jitter, spike_chance, spike_latency, unstamped_latency,
    dropout, burst_length, kind, model, noise, range, mount, detector, width, height, fov, spot_size,
    brightness_noise]
  detector cloud: [kind, max_radius, range, level_slack, person_radius, neighbor_speed, flier_radius]
  detector color: [kind, max_radius, range, level_slack, person_radius, ranging, floor_contrast, overhang,
    marker_radius, marker_color, body_radius, body_radius_error]
  detector depth: [kind, max_radius, range, level_slack, person_radius, flier_radius]
  detector scan: [kind, max_radius, range, level_slack, person_radius, neighbor_speed]
  detector spots: [kind, marker_arm, body_radius, body_radius_error, level_slack]
  drive ackermann: [kind, wheels, steering, friction, motor, motor.force, motor.force_per_speed, motor.dead_band,
    motor.lag, resistance, resistance.dry, resistance.sharpness, resistance.linear, resistance.quadratic,
    resistance.scrub, servo, servo.offset, servo.left, servo.right, servo.lag]
  drive differential: [kind, wheels, track_multiplier, max_torque, friction]
  drive omni: [kind, wheels, max_torque, friction]
  drive quadrotor: [kind, rotors, thrust_coefficient, torque_ratio, min_rpm, max_rpm, motor_lag]
  layout circle: [kind, radius, center, offset_angle, jitter]
  layout room: [kind, size, center, walls, gap]
