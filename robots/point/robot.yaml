description: The paper's holonomic disc, a single integrator with no limits
source: The Rule-Based Lloyd paper's simulations. The height is assumed.
disc: {radius: 0.35, height: 0.3}
vehicle: {kind: point}
mounts:  # assumed
  lidar: [0, 0, 0.09]
  camera: [0, 0, 0.2]
defaults:
  sensors:
    - {model: oracle}
