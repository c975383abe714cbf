version: 1
description: "Two robots head-on, inside the paper's bound of gain × dt ≤ 0.767"
scenario: paper/step-bound
rows:
  - name: gain × dt = 0.50
    set: {fleet.*.controller.gain: 15.15}
    paper: {success: 1}
    quick: true
  - name: gain × dt = 0.60
    set: {fleet.*.controller.gain: 18.18}
    paper: {success: 1}
    quick: true
  - name: gain × dt = 0.76
    set: {fleet.*.controller.gain: 23}
    paper: {success: 1}
    quick: true
notes:
  - >-
    Both robots' cells hold the whole gap between them, so steps of more than half the distance to
    the centroid can overlap.
