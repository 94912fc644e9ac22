"""Hypotheses about a stock. Each imports `mse` only, and is named by a file in `conf/om`."""
