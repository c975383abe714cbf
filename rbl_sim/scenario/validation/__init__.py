"""Errors and warnings about worlds whose keys are each valid."""
