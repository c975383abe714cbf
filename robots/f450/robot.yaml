description: DJI F450 quadrotor with a 3D lidar on top
source: >-
  Mass, arm, propellers, thrust, rotor speeds and motor lag: the ctu-mrs/mrs_multirotor_simulator
  repository. Assumed: inertias, and the shapes of hub, arms, legs and lidar.
urdf: f450.urdf
drive:
  kind: quadrotor
  rotors: [front_left_rotor, front_right_rotor, rear_left_rotor, rear_right_rotor]
  thrust_coefficient: 1.2216e-7
  torque_ratio: 0.016  # the two MRS simulators give 0.07 and 0.016; this is the weaker
  min_rpm: 1360
  max_rpm: 9068
  motor_lag: 0.03
vehicle:  # all assumed; the drive's controllers are tuned to deliver it
  kind: quadrotor
  max_speed: 5.0
  max_acceleration: 4.0
  max_turn_rate: 1.0
  max_turn_acceleration: 1.5
  lag: 0.5
  tilt_lag: 0.15
mounts:  # assumed
  lidar: [0, 0, 0.067]
  camera: [0.08, 0, -0.02]
markers:  # assumed
  ball: {height: 0.2}
  leds: [[0.18, 0.18, 0], [0.18, -0.18, 0], [-0.18, 0.18, 0], [-0.18, -0.18, 0]]
defaults:
  max_speed: 1.0
  max_acceleration: 2.0
  altitude: 1.5
  sensors:
    - {model: os0}
