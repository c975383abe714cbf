"""Sensors on bodies in the user's own PyBullet client."""
