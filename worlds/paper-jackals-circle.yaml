version: 1
description: "The paper's experiment: 3 Jackals cross a circle of 3 m"
layout: {kind: circle, radius: 3}
fleet:
  - robot: jackal
    count: 3
    radius: 0.3   # the paper's; it is less than the 0.333 m that encloses a Jackal
    max_speed: 0.5
    controller: {kind: rbl, cell_radius: 1.5, beta: 0.5, stuck_distance: 0.15, deflection: 0.6, margin: 0.1}
