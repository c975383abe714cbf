"""``sensitivity``: the Sobol indices of a study's ranges, for clearance and travel time."""
