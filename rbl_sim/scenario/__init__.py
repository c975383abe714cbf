"""From a world file to a scenario in which every robot is listed and placed."""
