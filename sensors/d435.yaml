description: Intel RealSense D435, an 87° × 58° RGB-D camera
source: github.com/IntelRealSense/librealsense, issues 1242, 3904 and 7806
kind: rgbd
rate: 30 Hz
fov: 87 deg                     # from a secondary source; the real colour camera sees only 69° × 42°
elevation: [-29 deg, 29 deg]    # not verified
width: 320                      # assumed
height: 240                     # assumed
min_range: 0.2 m                # assumed
range: 6 m                      # assumed
noise: 3.8 mm                   # at 1 m, growing as depth²; calculated: 0.08 px / (424 px × 0.05 m)
latency: 65 ms                  # of the depth, 60 to 70 ms; the real colour takes 100 to 140 ms
dropout: 0.01                   # assumed
noise_patch: 3 px               # assumed
scale_error: 1%                 # assumed
baseline: 5 cm
grazing_limit: 5 deg            # assumed
hole_share: 1%                  # assumed
hole_patch: 5 px                # assumed
pixel_noise: 2                  # assumed
lighting_change: 10%            # assumed
lighting_time: 2 s              # assumed
exposure: 8 ms                  # assumed
mount: {position_error: 2 mm, angle_error: 0.2 deg}   # assumed
