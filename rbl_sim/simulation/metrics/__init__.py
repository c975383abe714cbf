"""Arrival and perception metrics, from the ground truth."""
