description: Clearpath Jackal, a four-wheeled skid-steer robot
source: >-
  Masses, chassis, wheels, track multiplier and top speeds: the jackal/jackal repository. The overall
  size is second-hand. Assumed: inertias, wheel width, the shapes of fenders and panels, and a bumper
  that fills the outline at the height of the lidars.
urdf: jackal.urdf
drive:
  kind: differential
  wheels: [front_left_wheel, front_right_wheel, rear_left_wheel, rear_right_wheel]
  track_multiplier: 1.5
  max_torque: 8  # assumed
  friction: 0.9  # assumed
vehicle:
  kind: unicycle
  max_speed: 2.0
  max_acceleration: 3.0  # assumed
  max_turn_rate: 4.0
  max_turn_acceleration: 6.0  # assumed
  lag: 0.1  # assumed
mounts:  # assumed
  lidar: [0, 0, 0.09]
  camera: [0.254, 0, 0.215]
markers:  # assumed
  ball: {height: 0.36}
defaults:
  max_speed: 1.0
  max_acceleration: 1.5
  max_turn_rate: 1.3  # in a faster turn it slides outwards at over 10% of its speed
  sensors:
    - {model: ust10lx, mount: {position: [0.2, 0, 0.09], yaw: 0}}
    - {model: ust10lx, mount: {position: [-0.2, 0, 0.09], yaw: 180 deg}}
