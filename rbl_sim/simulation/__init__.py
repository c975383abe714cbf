"""The simulation loop, its clocks and pipelines, and the safety monitor."""
