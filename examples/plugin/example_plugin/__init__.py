"""A robot, a lidar, a world, a controller, a detector and a kind of sensor for rbl-sim."""
