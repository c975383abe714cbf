"""Jobs, and the runners that execute them in local processes or on a Dask cluster."""
