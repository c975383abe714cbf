description: A cheap lidar that sees all round
kind: lidar2d
rate: 10 Hz
rays: 360
range: 4 m
noise: 1 cm
latency: 50 ms
