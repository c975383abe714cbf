version: 1
description: Six robots cross a circle on a noisy, late oracle; the base of the shipped studies
engine: kinematic
duration: 60
layout: {kind: circle, radius: 3, jitter: 0.2}
fleet:
  - robot: jackal
    count: 6
    max_speed: 1.0
    max_acceleration: 1.0
    sensors:
      - {model: oracle, rate: 10, range: 5, noise: 2 cm, latency: 50 ms}
    controller: {kind: rbl, rate: 10}
