"""A lidar and a depth camera on a Husky in your own PyBullet client, looking at a mesh."""

import pybullet
import pybullet_data

import rbl_sim

client = pybullet.connect(pybullet.DIRECT)
pybullet.setAdditionalSearchPath(pybullet_data.getDataPath())
pybullet.setGravity(0, 0, -9.81)
pybullet.loadURDF("plane.urdf")
husky = pybullet.loadURDF("husky/husky.urdf")
upright = pybullet.getQuaternionFromEuler([1.57, 0, 0])
pybullet.loadURDF("duck_vhacd.urdf", [3, 0.5, 0], upright, useFixedBase=True, globalScaling=6)

lidar = rbl_sim.AttachedSensor(client, husky, "ust10lx", mount={"position": [0.5, 0, 0.25]})
camera = rbl_sim.AttachedSensor(client, husky, "d435", mount={"position": [0.55, 0, 0.4]})

for step in range(60):
    pybullet.stepSimulation()
    for scan in lidar.poll(step / 240):  # at its own rate, late, and now and then lost
        for x, y, radius in lidar.detect(scan).bodies:
            print(f"lidar  at {scan.stamp:.3f} s: ({x:.2f}, {y:.2f}), radius {radius:.2f} m")

image = camera.capture(0.25)  # now; image.color and image.depth are arrays
for x, y, radius in camera.detect(image).bodies:
    print(f"camera at {image.stamp:.3f} s: ({x:.2f}, {y:.2f}), radius {radius:.2f} m")
pybullet.disconnect()
