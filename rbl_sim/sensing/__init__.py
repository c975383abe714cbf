"""Sensor models, which turn the ground truth into noisy measurements."""
