version: 1
description: "The paper's experiment: 3 cars in a room of 5 × 3 m"
# The paper does not give its starts and goals. The gap keeps robots from pushing each other
# off their goals, which rbl does when they lie close.
layout: {kind: room, size: [5, 3], gap: 1.0}
fleet:
  - robot: jetracer
    count: 3
    radius: 0.2
    max_speed: 0.5
    controller: {kind: rbl, cell_radius: 1.5, beta: 0.5, stuck_distance: 0.15, deflection: 0.45, margin: 0.05}
