description: Slamtec RPLIDAR A2, a 360° 2D lidar
source: Slamtec's data sheets
kind: lidar2d
rate: 10 Hz
fov: 360 deg
rays: 800           # one every 0.45°
min_range: 0.15 m   # assumed
range: 12 m
noise: 0.02 m       # assumed: 1% of 2 m; the A1 resolves under 1% of the range
latency: 50 ms      # assumed: half a sweep, the mean age of its rays
dropout: 0.01       # assumed
