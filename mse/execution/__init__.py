"""Where and when work runs: Dask, forks, clusters, and carrying on after a stop."""
