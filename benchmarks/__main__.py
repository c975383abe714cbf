"""Run every benchmark of speed: ``python -m benchmarks``. Exits 1 if one misses its bound."""

import sys

from benchmarks import baselines_speed, camera, loop, mpc, peers, rbl, recording, scan, video

missed = False
for module in (peers, scan, camera, rbl, mpc, baselines_speed, loop, recording, video):
    for result in module.measure():
        print(result, flush=True)
        missed |= not result.met
sys.exit(int(missed))
