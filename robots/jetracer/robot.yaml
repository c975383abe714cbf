description: JetRacer, a small car, as identified for TU Delft's DART platform
source: >-
  Wheelbase, axle loads, wheel radius, motor, resistance and servo: the Lorenzo-Lyons/DART repository;
  the yaw inertia is calculated from it. Assumed: the track, the other inertias, reverse as the mirror
  of forward, and a shell of 0.30 x 0.19 m that reaches the height of the other robots' lidars.
urdf: jetracer.urdf
drive:
  kind: ackermann
  wheels: [front_left_wheel, front_right_wheel, rear_left_wheel, rear_right_wheel]
  steering: [front_left_steering, front_right_steering]
  friction: 1.0  # assumed
  motor: {force: 25.36, force_per_speed: 4.815, dead_band: 0.164, lag: 0.084}
  resistance: {dry: 1.266, sharpness: 7.666, linear: 0.739, quadratic: -0.112}
  servo: {offset: 0.027, left: [0.366, 1.393], right: [0.515, 1.023], lag: 0.129}
vehicle:
  kind: bicycle
  max_speed: 2.5  # assumed
  max_acceleration: 3.0  # assumed
  lag: 0.15  # assumed
  wheelbase: 0.1735
  rear_axle: 0.08675
  max_steering: 0.32  # full lock to the left, the weaker side
  steering_lag: 0.129
mounts:  # assumed
  lidar: [0, 0, 0.09]
  camera: [0.15, 0, 0.125]
markers:  # assumed
  ball: {height: 0.26}
defaults:
  max_speed: 0.8
  max_acceleration: 1.5
  sensors:
    - {model: ydlidar_x4}
