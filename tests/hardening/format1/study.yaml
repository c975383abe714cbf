version: 1
scenario: world.yaml
runs: 2
sweep:
  fleet.*.sensors.*.dropout: [0, 1]
