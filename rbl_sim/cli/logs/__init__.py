"""The commands that read the logs of real sensors and robots."""
