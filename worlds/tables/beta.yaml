version: 1
description: "Travel time against β, for 20 robots with random radii"
scenario: paper/circle
measure: travel-by-beta
set: {fleet.0.count: 20, fleet.0.radius: {uniform: [0.1, 0.5]}}
rows:
  - name: β = 0.5
    paper: {success: 1}
    quick: true
  - name: β from 0.2 to 1.5
    set: {fleet.0.controller.beta: {uniform: [0.2, 1.5]}}
    paper: {success: 1}
    quick: true
notes:
  - >-
    The paper plots that a robot's travel time grows with its β, and gives no numbers.
