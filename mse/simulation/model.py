"""Copies of released plug-ins import this. Its home is `mse.contracts.model`."""

from mse.contracts.model import Curve, Environment, OperatingModel, ReferencePoints, Season, Stock

__all__ = ["Curve", "Environment", "OperatingModel", "ReferencePoints", "Season", "Stock"]
