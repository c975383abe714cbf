description: SICK LMS111, a 270° 2D lidar
source: Clearpath Robotics' documentation
kind: lidar2d
rate: 50 Hz
fov: 270 deg
rays: 541           # one every 0.5°
min_range: 0.5 m
range: 20 m
noise: 0.015 m      # assumed: the stated ±30 mm, read as two standard deviations
latency: 20 ms      # assumed, from the end of the sweep
dropout: 0.005      # assumed
sweep_time: 15 ms   # calculated: 270° of a turn
# All values below are assumed.
noise_growth: 0.1 %
bias_spread: 1 cm
range_step: 1 mm
loss_probability: 0.2 %
grazing_angle: 10 deg
mixed_probability: 20 %
outlier_probability: 0.01 %
angle_noise: 0.02 deg
