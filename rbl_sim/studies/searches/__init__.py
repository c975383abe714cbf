"""The searches: for the safe range of one key, and for a collision."""
