"""Copies of released plug-ins import this. Its home is `mse.conditioning.fitting`."""

from mse.conditioning.fitting import best_fit

__all__ = ["best_fit"]
