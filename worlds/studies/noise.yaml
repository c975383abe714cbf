version: 1
description: Position noise against safety, for each kind of vehicle
scenario: crossing
runs: 20
sweep:
  fleet.*.sensors.*.noise: [0 cm, 5 cm, 10 cm, 20 cm, 40 cm]
  fleet.*.robot: [jetracer, jackal, dingo, f450]
