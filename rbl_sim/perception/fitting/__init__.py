"""Segment a scan, and fit shapes to the segments."""
