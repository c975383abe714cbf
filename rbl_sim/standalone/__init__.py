"""The onboard software of one robot, with no simulator."""
