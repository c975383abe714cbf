version: 1
description: Five ranges at once, for 'rbl-sim sensitivity'
scenario: crossing
runs: 64
sweep:
  fleet.*.sensors.*.noise: {uniform: [0 cm, 10 cm]}
  fleet.*.sensors.*.latency: {uniform: [0 ms, 400 ms]}
  fleet.*.sensors.*.dropout: {uniform: [0%, 30%]}
  fleet.*.controller.rate: {uniform: [5 Hz, 20 Hz]}
  fleet.*.max_speed: {uniform: [0.5 m/s, 1.5 m/s]}
