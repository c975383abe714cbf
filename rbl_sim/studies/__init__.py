"""Many runs: sweeps, statistics, searches for the breaking point, explanations and reports."""
