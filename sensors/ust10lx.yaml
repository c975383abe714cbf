description: Hokuyo UST-10LX, a 270° 2D lidar
source: Clearpath Robotics' documentation
kind: lidar2d
rate: 40 Hz
fov: 270 deg
rays: 1081          # one every 0.25°
min_range: 0.06 m
range: 10 m
noise: 0.02 m       # assumed: the stated ±40 mm, read as two standard deviations
latency: 25 ms      # assumed: one sweep
dropout: 0.005      # assumed
