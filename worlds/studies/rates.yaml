version: 1
description: The control rate against safety, for each kind of vehicle
scenario: crossing
runs: 20
sweep:
  fleet.*.controller.rate: [20 Hz, 10 Hz, 5 Hz, 2 Hz, 1 Hz]
  fleet.*.robot: [jetracer, jackal, dingo, f450]
