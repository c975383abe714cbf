"""Video from a recorded run."""
