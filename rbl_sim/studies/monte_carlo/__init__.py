"""The data of a Monte Carlo study: its plan, its stored runs and their statistics."""
