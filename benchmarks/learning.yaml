# rbl-sim train llb --steps 0 --seed 1000 --out runs/untrained
# rbl-sim reproduce benchmarks/learning.yaml
version: 1
description: "What llb is measured against in the circles: no rules, no training, and a quicker rbl"
scenario: paper/circle
runs: 20
set: {duration: 40, fleet.0.radius: 0.3}
rows:
  - {name: N = 5, set: &five {fleet.0.count: 5}, controller: lb}
  - {name: N = 10, set: &ten {fleet.0.count: 10}, controller: lb}
  - {name: N = 50, set: &fifty {fleet.0.count: 50}, controller: lb}
  - name: N = 5, untrained
    set: *five
    <<: &untrained {controller: llb, controller_keys: {weights: runs/untrained/weights.npz}}
  - {name: "N = 10, untrained", set: *ten, <<: *untrained}
  - {name: "N = 50, untrained", set: *fifty, <<: *untrained}
  - name: N = 5, β = 0.1
    set: *five
    <<: &quick {controller: rbl, controller_keys: {beta: 0.1}}
  - {name: "N = 10, β = 0.1", set: *ten, <<: *quick}
  - {name: "N = 50, β = 0.1", set: *fifty, <<: *quick}
