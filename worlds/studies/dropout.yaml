version: 1
description: Lost frames against safety, for each kind of vehicle
scenario: crossing
runs: 20
sweep:
  fleet.*.sensors.*.dropout: [0%, 25%, 50%, 75%, 90%]
  fleet.*.robot: [jetracer, jackal, dingo, f450]
