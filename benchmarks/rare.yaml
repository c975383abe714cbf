version: 1
description: A crossing that collides in under 1% of runs
engine: kinematic
duration: 4
physics_rate: 60
layout: {kind: circle, radius: 2, jitter: 0.2}
fleet:
  - robot: point
    count: 4
    radius: {uniform: [0.2, 0.4]}
    max_speed: {uniform: [0.5, 2.0]}
    sensors:
      - {model: oracle, rate: 15, noise: 1 cm, unstamped_latency: {uniform: [0, 0.105]}}
    controller: {kind: rbl, rate: {uniform: [10, 20]}, beta: {uniform: [0.2, 0.7]}}
