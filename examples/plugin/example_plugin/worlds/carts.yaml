description: Four carts cross a circle, on the example plugin's parts
engine: kinematic
duration: 30
layout: {kind: circle, radius: 2.5}
fleet:
  - robot: cart
    count: 2
    sensors: [{model: toy-lidar, detector: blobs}]
    controller: {kind: keep-right, rate: 10}
  - robot: cart
    count: 2
    sensors: [{kind: radio, noise: 3 cm, latency: 100 ms}]
    controller: {kind: keep-right, rate: 10, comfort: 1 m}
