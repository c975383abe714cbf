"""Ways to work through jobs: local processes, or a Dask cluster."""
