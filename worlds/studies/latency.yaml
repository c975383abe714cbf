version: 1
description: Sensor latency against safety, for each kind of vehicle
scenario: crossing
runs: 20
sweep:
  fleet.*.sensors.*.latency: [0 ms, 200 ms, 400 ms, 600 ms, 1000 ms]
  fleet.*.robot: [jetracer, jackal, dingo, f450]
