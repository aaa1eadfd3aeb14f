"""Where the per-run tasks are done: in threads, in worker processes or on a Dask cluster."""
