"""A sensor that reports neighbours directly, with no rays."""
