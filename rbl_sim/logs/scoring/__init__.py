"""Tracks from recorded scans, scored against ground truth and against a simulated lidar."""
