description: UVDAR, a 180° ultraviolet fisheye that sees the LED markers on quadrotors
source: github.com/ctu-mrs/uvdar_core
kind: uvdar
rate: 60 Hz
fov: 180 deg                    # approximate
width: 752
height: 480
range: 15 m                     # calculated
noise: 2 px
spot_size: 2 px                 # assumed
brightness_noise: 0.5           # assumed
code_length: 14                 # the source has sets of codes with 4 to 16 bits
blink_rate: 60 Hz               # one bit in each frame
bit_error_probability: 0.002    # assumed
latency: 50 ms                  # assumed
dropout: 0.01                   # assumed
mount: {position_error: 2 mm, angle_error: 0.3 deg}   # assumed
