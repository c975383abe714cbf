description: A small round cart with omnidirectional wheels
disc: {radius: 0.2, height: 0.3}  # or 'urdf' and 'drive', as import-robot writes them
vehicle: {kind: omni, max_speed: 1.0, max_acceleration: 2.0, max_turn_rate: 2.0, lag: 0.05}
mounts:
  lidar: [0, 0, 0.15]
defaults:
  max_speed: 0.7
  sensors:
    - {model: toy-lidar}
