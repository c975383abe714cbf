"""Onboard: the MPC's prediction models."""
