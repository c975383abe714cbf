version: 1
description: "The hardware experiments, in PyBullet on onboard lidars"
runs: 3
rows:
  - name: 3 cars, circle
    scenario: paper-cars-circle
    paper: {time: 7.69, speed: 0.428, success: 1}
    quick: true
  - name: 3 cars, room
    scenario: paper-cars-room
    paper: {time: 9.50, speed: 0.448, success: 1}
  - name: 3 Jackals, circle
    scenario: paper-jackals-circle
    paper: {time: 16.90, speed: 0.415, success: 1}
  - name: 3 Jackals, room
    scenario: paper-jackals-room
    paper: {time: 21.90, speed: 0.442, success: 1}
  - name: 3 Jackals, Dingo
    scenario: paper-jackals-dingo
    paper: {success: 1}
  - name: with a person, 1.2 m/s
    scenario: paper/jackals-person
    paper: {success: 1}
  - name: with a person, 0.5 m/s
    scenario: paper/jackals-person
    set: {people.0.speed: 0.5}
    paper: {success: 1}
  - name: 7 quadrotors
    scenario: paper-quadrotors
    paper: {success: 1}
notes:
  - >-
    The paper's robots shared their positions over a network. Ours sense each other, with a margin
    for the error.
  - >-
    The paper does not give its rooms' starts and goals. Ours are random, so those times are not
    comparable.
  - >-
    The paper does not give its person's path. Ours walks through the middle and never yields. At
    0.5 m/s, the person gets there together with the robots.
