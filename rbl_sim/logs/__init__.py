"""Recorded logs: readers, tracking in scans, calibration of models, and the sim-to-real gap."""
