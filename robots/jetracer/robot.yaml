description: JetRacer, a small car, as identified for TU Delft's DART platform
source: >-
  Wheelbase, axle loads, wheel radius and the servo's lag: the Lorenzo-Lyons/DART repository; the yaw
  inertia is calculated from it. Motor, resistance and the servo's curves have DART's form, fitted by
  rbl-sim calibrate to half of its logs (see docs/how-to/calibrate.md). Assumed: the track, the other
  inertias, reverse as the mirror of forward, and a shell of 0.30 x 0.19 m that reaches the height of
  the other robots' lidars.
urdf: jetracer.urdf
drive:
  kind: ackermann
  wheels: [front_left_wheel, front_right_wheel, rear_left_wheel, rear_right_wheel]
  steering: [front_left_steering, front_right_steering]
  friction: 1.0  # assumed
  motor: {force: 30.74, force_per_speed: 6.149, dead_band: 0.1815, lag: 0.03569}
  resistance: {dry: 0.9152, sharpness: 2.842, linear: 1.293, quadratic: -0.2603, scrub: [9.666, 3.267]}
  servo: {offset: 0.01497, left: [0.61, 0.7519], right: [0.6319, 0.7834], lag: 0.129}
vehicle:
  kind: bicycle
  max_speed: 2.5  # assumed
  max_acceleration: 3.0  # assumed
  lag: 0.15  # assumed
  wheelbase: 0.1735
  rear_axle: 0.08675
  max_steering: 0.32  # DART's full lock to the left, the weaker side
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
