description: Raspberry Pi Camera v2 (Sony IMX219), a 64° × 50° colour camera with no depth
source: >-
  The lens: camerav2_410x308.yaml in github.com/UbiquityRobotics/raspicam_node (BSD 3-Clause,
  copyright 2018 Ubiquity Robotics), rounded
kind: camera
rate: 30 Hz                     # assumed
width: 410
height: 308
calibrated_size: [410, 308]
camera_matrix: [322.0704, 320.8674, 199.2681, 155.2533]
distortion: [0.163996, -0.271840, 0.001056, -0.001666, 0]
range: 10 m                     # assumed
noise: 0.3 px                   # assumed
noise_patch: 32 px              # assumed
pixel_noise: 2                  # assumed
lighting_change: 10%            # assumed
lighting_time: 2 s              # assumed
exposure: 8 ms                  # assumed
latency: 80 ms                  # assumed
dropout: 0.01                   # assumed
mount: {position_error: 2 mm, angle_error: 0.1 deg}   # assumed, for a camera calibrated in place
