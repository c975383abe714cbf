version: 1
description: "The paper's experiment: 3 Jackals in a room of 7 × 4 m"
# The paper does not give its starts and goals. The gap keeps robots from pushing each other
# off their goals, which rbl does when they lie close.
layout: {kind: room, size: [7, 4], gap: 1.0}
fleet:
  - robot: jackal
    count: 3
    radius: 0.3   # the paper's; it is less than the 0.333 m that encloses a Jackal
    max_speed: 0.5
    controller: {kind: rbl, cell_radius: 1.5, beta: 0.5, stuck_distance: 0.15, deflection: 0.6, margin: 0.1}
