description: Livox Mid-360, a 360° × 59° 3D lidar whose pattern never repeats
source: Livox's table of specifications, second-hand
kind: lidar3d
rate: 10 Hz
fov: 360 deg
elevation: [-7 deg, 52 deg]
lines: 50           # assumed; with the columns, the stated 200,000 points a second
columns: 400
pattern: shifting   # assumed: the real pattern is less even within one frame
min_range: 0.1 m
range: 40 m
noise: 0.02 m       # the stated upper limit
angle_noise: 0.15 deg
latency: 50 ms      # assumed, from the end of the sweep
dropout: 0.005      # assumed
sweep_time: 100 ms  # calculated: one frame; that it is taken as one turn is assumed
# All values below are assumed.
noise_growth: 0.1 %
bias_spread: 1 cm
range_step: 1 mm
loss_probability: 0.5 %
grazing_angle: 10 deg
mixed_probability: 20 %
outlier_probability: 0.002 %
