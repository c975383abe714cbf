# Format 1. Never change the files in this folder: they stand for those that users have kept.
version: 1
seed: 2
engine: kinematic
duration: 0.6
record_rate: 10 Hz
layout: {kind: circle, radius: 0.7, jitter: 2 cm}
obstacles:
  - {kind: cylinder, center: [0, 1.5], radius: 0.2, height: 1}
  - {kind: box, center: [0, -1.5], size: [1, 0.4, 1], yaw: 30 deg}
people:
  - {start: [2, 2], goal: [2, -2], speed: 1.2}
fleet:
  - robot: point
    count: 2
    radius: 0.3
    max_speed: {uniform: [0.9, 1.0]}
    localization: mocap
    sensors:
      - {kind: lidar2d, rate: 5, rays: 90, range: 4, latency: 100 ms, noise: 1 cm, dropout: 0}
    controller: {kind: rbl, rate: 10, latency: 20 ms}
