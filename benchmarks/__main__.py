"""Run every benchmark of speed: ``python -m benchmarks``. Exits 1 if one misses its bound."""

import sys

from benchmarks import baselines_speed, camera, mpc, rbl, recording, scan, video
from benchmarks.speed import rows

missed = False
for module in (rows, scan, camera, rbl, mpc, baselines_speed, recording, video):
    for result in module.measure():
        print(result, flush=True)
        missed |= not result.met
sys.exit(int(missed))
