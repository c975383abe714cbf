"""The MPC's prediction models."""
