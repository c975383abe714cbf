"""Record beliefs and raw sensor frames during a run."""
