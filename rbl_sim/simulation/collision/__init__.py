"""Collision checking against the ground truth, and the verdict of a run."""
