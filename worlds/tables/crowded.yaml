version: 1
description: "A random room at crowdedness 0.452"
scenario: paper/room
runs: 10
set: {fleet.0.radius: 0.3, layout.gap: 0.01, duration: 120}
rows:
  - name: N = 20
    set: {fleet.0.count: 20, layout.size: [3.536, 3.536]}
    paper: {success: 1}
    quick: true
  - name: N = 40
    set: {fleet.0.count: 40, layout.size: [5, 5]}
    paper: {success: 1}
  - name: N = 100
    set: {fleet.0.count: 100, layout.size: [7.906, 7.906]}
    paper: {success: 1}
  - name: N = 40
    controller: orca
    # At about rbl's speed here. With their defaults, both baselines circle the crowd without end.
    controller_keys: &keys {free_speed: 1, inflation: 0.1, detour_angle: 0.3, neighbor_distance: 2}
    set: {fleet.0.count: 40, layout.size: [5, 5]}
    paper: {success: 0.65}
  - name: N = 40
    controller: sbc
    controller_keys: *keys
    set: {fleet.0.count: 40, layout.size: [5, 5]}
    paper: {success: 0}
  - name: N not given
    quoted: GCBF+
    paper: {success: 0}
  - name: N > 50, other worlds
    quoted: DMPC
  - name: N > 50, other worlds
    quoted: LSC
notes:
  - >-
    The paper gives no N, radius, room size or time limit. 40 robots of radius 0.3 m in 5 × 5 m give
    its crowdedness exactly.
  - >-
    For DMPC and LSC the paper gives no figure. It cites Park et al. (2022) for success rates that
    fall considerably above 50 robots.
