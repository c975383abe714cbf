"""Monte Carlo studies: sweeps, statistics, safety envelopes, falsification and reports."""
