description: Clearpath Dingo-O, an omnidirectional robot on four mecanum wheels
source: >-
  Mass, size, wheels and limits: the dingo-cpr/dingo repository and Clearpath's manual; the track is
  calculated from them. Assumed: inertias, the wheels' mass and width, and the shapes within the
  overall size.
urdf: dingo.urdf
drive:
  kind: omni
  wheels: [front_left_wheel, front_right_wheel, rear_left_wheel, rear_right_wheel]
  max_torque: 3  # assumed
  friction: 0.7  # assumed
vehicle:
  kind: omni
  max_speed: 1.3
  max_acceleration: 1.0
  max_turn_rate: 4.0
  max_turn_acceleration: 2.0
  lag: 0.1  # assumed
mounts:  # assumed
  lidar: [0, 0, 0.09]
  camera: [0.343, 0, 0.1]
markers:  # assumed
  ball: {height: 0.22}
defaults:
  max_speed: 0.8
  max_acceleration: 1.0
  sensors:
    - {model: rplidar_a2}
