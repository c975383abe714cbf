"""Multi-robot safety on simulated lidars and cameras."""
