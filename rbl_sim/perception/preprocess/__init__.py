"""Prepare raw data for the shape fits: deskewing, ground removal and filters."""
