"""Onboard: the Lloyd cell, its weighted centroid and the paper's rules."""
