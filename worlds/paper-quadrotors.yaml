version: 1
description: "The paper's experiment: 4 F450s and 3 X500s cross a circle"
# The circle's radius follows from the paper's crowdedness of 0.194. Speed and altitude are assumed.
duration: 180
layout: {kind: circle, radius: 15}
fleet:
  - &quadrotor
    robot: f450
    count: 4
    radius: 2.5
    altitude: 5
    max_speed: 1.0
    controller: {kind: rbl, cell_radius: 3.0, beta: 1.5, stuck_distance: 0.2, deflection: 1.0, margin: 0.2}
  - {<<: *quadrotor, robot: x500, count: 3}
