version: 1
description: "The paper's experiment: 3 Jackals and a Dingo cross a circle"
# The paper gives no parameters for this world, so they are those of its Jackal circle.
layout: {kind: circle, radius: 3}
fleet:
  - robot: jackal
    count: 3
    radius: 0.3   # the paper's; it is less than the 0.333 m that encloses a Jackal
    max_speed: 0.5
    controller: &control {kind: rbl, cell_radius: 1.5, beta: 0.5, stuck_distance: 0.15, deflection: 0.6, margin: 0.1}
  - robot: dingo
    max_speed: 0.5
    controller: *control
