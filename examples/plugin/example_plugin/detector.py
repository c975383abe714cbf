import numpy as np

from rbl_sim.plugin import Detections, Length, Scan, SimpleDetector, detections


class Blobs(SimpleDetector):
    """Takes each run of lidar returns for a round robot of a known size."""

    radius: Length = 0.2

    def find(self, frame: Scan) -> Detections:
        hit = np.isfinite(frame.ranges)
        ranges, angles = frame.ranges[hit], frame.angles[hit]
        points = np.column_stack([np.cos(angles), np.sin(angles)]) * ranges[:, None]
        breaks = np.flatnonzero(np.linalg.norm(np.diff(points, axis=0), axis=1) > self.radius) + 1
        bodies = []
        for blob in np.split(points, breaks):
            if len(blob) > 2:
                near = blob.mean(axis=0)
                centre = near * (1 + 0.8 * self.radius / np.linalg.norm(near))
                x, y, _, _ = frame.body_from_sensor @ [*centre, 0, 1]
                bodies.append((x, y, self.radius))
        return detections(bodies, deviation=0.05)
