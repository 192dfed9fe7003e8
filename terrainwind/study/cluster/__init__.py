"""Jobs on a Dask cluster, whose workers need no disk in common with the client."""
