version: 1
description: "The paper's experiment: 3 cars cross a circle of 1.5 m"
layout: {kind: circle, radius: 1.5}
fleet:
  - robot: jetracer
    count: 3
    radius: 0.2
    max_speed: 0.5
    controller: {kind: rbl, cell_radius: 1.5, beta: 0.5, stuck_distance: 0.15, deflection: 0.45, margin: 0.05}
