description: Slamtec RPLIDAR A2, a 360° 2D lidar
source: Slamtec's data sheets
kind: lidar2d
rate: 10 Hz
fov: 360 deg
rays: 800           # one every 0.45°
min_range: 0.15 m   # assumed
range: 12 m
noise: 0.02 m       # assumed; the A1 resolves under 1% of the range
latency: 50 ms      # assumed, from the end of the sweep
dropout: 0.01       # assumed
sweep_time: 100 ms  # calculated: one turn
# All values below are assumed.
noise_growth: 0.5 %
bias_spread: 1 cm
range_step: 1 mm
loss_probability: 1 %
grazing_angle: 10 deg
mixed_probability: 20 %
outlier_probability: 0.02 %
angle_noise: 0.1 deg
