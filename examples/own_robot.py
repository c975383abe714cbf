"""The onboard stack with no simulator. A few lines of NumPy simulate the robot and its lidar."""

import math
import time

import numpy as np

import rbl_sim

WORLD = {  # or the path of the world file that you simulated
    "fleet": [
        {
            "robot": "jackal",
            "start": [0, 0],
            "goal": [4, 0],
            "sensors": [{"model": "rplidar_a2", "latency": 0}],
            "controller": {"rate": 10},
        }
    ]
}
POST, POST_RADIUS = 2 + 0.1j, 0.25
ANGLES = np.linspace(-math.pi, math.pi, 720, endpoint=False)


def read_lidar(position, yaw):
    post = (POST - position) * np.exp(-1j * (yaw + ANGLES))  # as seen along each ray
    depth = np.sqrt(np.maximum(POST_RADIUS**2 - post.imag**2, 0))
    ranges = np.where((depth > 0) & (post.real > 0), post.real - depth, np.inf)  # inf: no return
    ranges += random.normal(0, 0.01, len(ranges))
    ranges[random.random(len(ranges)) < 0.02] = np.nan  # invalid readings
    return ranges


stack = rbl_sim.OnboardStack(WORLD, odom_frame="start")  # the first pose is taken at the start
random, start = np.random.default_rng(0), time.time()
position, yaw, speed, yaw_rate, min_distance = 0j, 0.0, 0.0, 0.0, math.inf
for step in range(150):
    now = start + step * stack.period
    stack.add_pose(now, position.real, position.imag, yaw, forward=speed, yaw_rate=yaw_rate)
    if not 20 <= step < 30:  # the lidar drops out for a second
        stack.add_scan(now, read_lidar(position, yaw), ANGLES[0], ANGLES[1] - ANGLES[0])
    try:
        forward, _, turn = stack.command(now)
    except rbl_sim.StaleData:
        forward = turn = 0.0  # stop until data comes again
    for _ in range(10):  # the drive responds with a lag
        speed, yaw_rate = speed + 0.1 * (forward - speed), yaw_rate + 0.1 * (turn - yaw_rate)
        position, yaw = position + 0.01 * speed * np.exp(1j * yaw), yaw + 0.01 * yaw_rate
        min_distance = min(min_distance, abs(POST - position) - POST_RADIUS)

to_goal = abs(position - 4)
print(f"ended {to_goal:.2f} m from the goal; its centre kept {min_distance:.2f} m from the post")
