"""Copies of released plug-ins import this. Its home is `mse.contracts.limits`."""

from mse.contracts.limits import Limits

__all__ = ["Limits"]
