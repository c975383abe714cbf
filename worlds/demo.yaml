version: 1
description: Cars, Jackals and Dingos cross while quadrotors cross above, on noisy, late sensors
duration: 90
layout: {kind: circle, radius: 3.5}
obstacles:
  - {kind: cylinder, center: [1.0, 1.7], radius: 0.2, height: 0.6}
  - {kind: box, center: [-1.3, -1.5], size: [0.5, 0.5, 0.4], yaw: 20 deg}
fleet:
  - robot: jackal
    max_speed: 0.8
    sensors: &lidars
      - {model: ust10lx, rate: 20, latency: 60 ms, noise: 2 cm, dropout: 0.02,
         mount: {position: [0.2, 0, 0.09]}}
      - {model: ust10lx, rate: 20, latency: 60 ms, noise: 2 cm, dropout: 0.02,
         mount: {position: [-0.2, 0, 0.09], yaw: 180 deg}}
    controller: &control {kind: rbl-robust, rate: {uniform: [10, 20]}, jitter: 3 ms, latency: 20 ms}
  - robot: jetracer
    max_speed: 0.7
    controller: *control
  - robot: f450
    altitude: 1.5
    max_speed: 0.8
    controller: *control
  - name: dingo-cameras   # no lidar: five depth cameras cover 360°
    robot: dingo
    max_speed: 0.7
    sensors:
      - {model: d435, rate: 10, mount: {position: [0, 0, 0.2], yaw: 0 deg}}
      - {model: d435, rate: 10, mount: {position: [0, 0, 0.2], yaw: 72 deg}}
      - {model: d435, rate: 10, mount: {position: [0, 0, 0.2], yaw: 144 deg}}
      - {model: d435, rate: 10, mount: {position: [0, 0, 0.2], yaw: 216 deg}}
      - {model: d435, rate: 10, mount: {position: [0, 0, 0.2], yaw: 288 deg}}
    controller: *control
  - robot: jackal
    max_speed: 0.8
    sensors: *lidars
    controller: *control
  - robot: x500
    altitude: 1.5
    max_speed: 0.8
    controller: *control
  - robot: jetracer
    max_speed: 0.7
    controller: *control
  - robot: dingo
    max_speed: 0.7
    controller: *control
  - robot: f450
    altitude: 1.5
    max_speed: 0.8
    controller: *control
