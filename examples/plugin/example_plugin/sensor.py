from rbl_sim.plugin import Detections, Probe, SimpleSensor, detections


class Radio(SimpleSensor):
    """Locates the neighbours in range, with no occlusion."""

    def measure(self, probe: Probe) -> Detections:
        neighbors = probe.neighbors()
        neighbors[:, :2] += probe.random.normal(0, self.noise, (len(neighbors), 2))
        return detections(neighbors, deviation=self.noise)
