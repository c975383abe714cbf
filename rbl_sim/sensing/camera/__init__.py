"""Simulated colour, depth and UV cameras."""
