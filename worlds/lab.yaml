description: Three robots change rooms in a ROS map, across a corridor with recorded people
map: lab/map.yaml
people:
  - {file: lab/tracks.txt}
fleet:
  - {robot: jackal, start: [-5, 2], goal: [4.8, 2.5]}
  - {robot: dingo, start: [4.2, -2.8], goal: [-5, -2.5]}
  - {robot: jetracer, start: [5, 1], goal: [-5.2, 0.6]}
