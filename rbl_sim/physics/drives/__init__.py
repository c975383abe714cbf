"""Drive trains: how each kind of robot turns its set points into torques and forces."""
