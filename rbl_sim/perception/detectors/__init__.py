"""One detector for each kind of raw data."""
