"""Onboard inference for the learned controllers. Nothing here needs torch."""
