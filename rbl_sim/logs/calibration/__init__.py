"""Fit drive and sensor models to logs."""
