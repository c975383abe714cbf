description: YDLIDAR X4, the 360° 2D lidar of TU Delft's DART car
source: github.com/Lorenzo-Lyons/DART
kind: lidar2d
rate: 8.25 Hz
fov: 360 deg
rays: 606           # calculated: 5,000 samples a second
min_range: 0.12 m   # assumed
range: 10 m
noise: 0.02 m       # assumed
latency: 60 ms      # assumed, from the end of the sweep
dropout: 0.01       # assumed
sweep_time: 121 ms  # calculated: one turn
# All values below are assumed.
noise_growth: 0.7 %
bias_spread: 1 cm
range_step: 1 mm
loss_probability: 1 %
grazing_angle: 10 deg
mixed_probability: 20 %
outlier_probability: 0.02 %
angle_noise: 0.15 deg
