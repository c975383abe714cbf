"""The clock, the wiring of each robot, and the ground-truth safety monitor."""
