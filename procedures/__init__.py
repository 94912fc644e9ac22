"""Catch-setting rules. Each imports `mse` only, and is named by a file in `conf/procedure`."""
