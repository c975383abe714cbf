description: YDLIDAR X4, the 360° 2D lidar of TU Delft's DART car
source: github.com/Lorenzo-Lyons/DART
kind: lidar2d
rate: 8.25 Hz
fov: 360 deg
rays: 606           # calculated: 5,000 samples a second
min_range: 0.12 m   # assumed
range: 10 m
noise: 0.02 m       # assumed
latency: 60 ms      # assumed: half a sweep, the mean age of its rays
dropout: 0.01       # assumed
