version: 1
description: Fifty Jackals cross a circle, each with a 1,081-ray lidar, rbl-robust and an MPC at 10 Hz
layout: {kind: circle, radius: 10}
fleet:
  - robot: jackal
    count: 50
    sensors: [{model: ust10lx, rate: 10}]
    controller: {kind: rbl-robust, rate: 10}
