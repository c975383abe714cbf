"""Recorded runs: saving, loading and export."""
