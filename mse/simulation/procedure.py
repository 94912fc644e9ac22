"""Copies of released plug-ins import this. Its home is `mse.contracts.procedure`."""

from mse.contracts.procedure import Decision, Procedure, State

__all__ = ["Decision", "Procedure", "State"]
