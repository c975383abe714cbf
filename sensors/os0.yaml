description: Ouster OS0, a 360° × 90° 3D lidar
source: github.com/ctu-mrs/mrs_uav_gazebo_simulation
kind: lidar3d
rate: 10 Hz
fov: 360 deg
elevation: [-45 deg, 45 deg]
lines: 128          # it is made with 32 to 128
columns: 512        # assumed
min_range: 0.3 m    # assumed
range: 55 m
noise: 0.03 m       # that simulator's value, not a measurement
latency: 50 ms      # assumed, from the end of the sweep
dropout: 0.005      # assumed
sweep_time: 100 ms  # calculated: one turn
# All values below are assumed.
noise_growth: 0.1 %
bias_spread: 1 cm
range_step: 1 mm
loss_probability: 0.5 %
grazing_angle: 10 deg
mixed_probability: 20 %
outlier_probability: 0.001 %
angle_noise: 0.01 deg
