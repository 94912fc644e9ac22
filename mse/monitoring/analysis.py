"""What every analysis of monitoring data returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Analysis:
    tables: dict[str, pd.DataFrame] = field(repr=False)
    """Each is written as a CSV file of that name. The first is the main one."""
    estimates: dict[str, Any]
    warnings: list[str]
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    """What the report's figures need beyond the tables. Its contents may change."""
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    """Those of a model, if it gives any. They are written as `model.yaml`, for `om=`."""
