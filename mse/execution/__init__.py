"""Where and when blocks of replicates run: Dask, clusters, and carrying on after a stop."""
