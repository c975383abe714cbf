"""The speed of whole runs and commands. See docs/results/speed.md."""
