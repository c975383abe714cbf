version: 1
description: "Point robots in circles and rooms: RBL, pure learning and LLB"
scenario: paper/circle
runs: 20
set: {duration: 40, fleet.0.radius: 0.3}
rows:
  - name: Circle, N = 5
    set: {fleet.0.count: 5}
    paper: {time: 6.56, success: 1}
    quick: true
  - name: Room, N = 5
    scenario: paper/room
    set: {fleet.0.count: 5, layout.size: [9, 9]}
    paper: {time: 2.25, success: 1}
  - name: Circle, N = 10
    set: {fleet.0.count: 10}
    paper: {time: 7.78, success: 1}
  - name: Room, N = 10
    scenario: paper/room
    set: {fleet.0.count: 10, layout.size: [9, 9]}
    paper: {time: 2.74, success: 1}
  - name: Circle, N = 50
    set: {fleet.0.count: 50}
    paper: {time: 17.65, success: 1}
  - name: Room, N = 50
    scenario: paper/room
    set: {fleet.0.count: 50, layout.size: [15, 15]}
    paper: {time: 12.36, success: 1}
  - name: Circle, N = 5
    controller: learned
    set: {fleet.0.count: 5}
    paper: {time: 5.25, success: 0.94}
    quick: true
  - name: Room, N = 5
    scenario: paper/room
    controller: learned
    set: {fleet.0.count: 5, layout.size: [9, 9]}
    paper: {time: 2.79, success: 0.56}
  - name: Circle, N = 10
    controller: learned
    set: {fleet.0.count: 10}
    paper: {time: 6.38, success: 0.77}
  - name: Room, N = 10
    scenario: paper/room
    controller: learned
    set: {fleet.0.count: 10, layout.size: [9, 9]}
    paper: {time: 3.31, success: 0.04}
  - name: Circle, N = 50
    controller: learned
    set: {fleet.0.count: 50}
    paper: {success: 0}
  - name: Room, N = 50
    scenario: paper/room
    controller: learned
    set: {fleet.0.count: 50, layout.size: [15, 15]}
    paper: {success: 0}
  - name: Circle, N = 5
    controller: llb
    set: {fleet.0.count: 5}
    paper: {time: 5.47, success: 1}
    quick: true
  - name: Room, N = 5
    scenario: paper/room
    controller: llb
    set: {fleet.0.count: 5, layout.size: [9, 9]}
    paper: {time: 2.42, success: 1}
  - name: Circle, N = 10
    controller: llb
    set: {fleet.0.count: 10}
    paper: {time: 6.43, success: 1}
  - name: Room, N = 10
    scenario: paper/room
    controller: llb
    set: {fleet.0.count: 10, layout.size: [9, 9]}
    paper: {time: 3.37, success: 1}
  - name: Circle, N = 50
    controller: llb
    set: {fleet.0.count: 50}
    paper: {time: 13.35, success: 1}
  - name: Room, N = 50
    scenario: paper/room
    controller: llb
    set: {fleet.0.count: 50, layout.size: [15, 15]}
    paper: {time: 13.67, success: 1}
notes:
  - >-
    The policies were trained here, each for 2 million decisions. A run fails if it has not ended
    within 40 s. The rooms are 9 m wide, and 15 m for N = 50.
  - >-
    The methods differ in top speed: about 5 m/s for rbl, 4.5 m/s for learned, and about 8 m/s
    for llb, which chooses its own β.
