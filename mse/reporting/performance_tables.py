"""Tables of performance statistics."""

import math

import pandas as pd

from mse.evaluation.statistics import STATISTICS
from mse.reporting.tables import Table, number


def statistic_label(name: str, mass: str) -> str:
    return f"{name} ({mass})" if STATISTICS[name].mass else name


def headline(row: pd.Series) -> float:
    """The figure by which a statistic is read: the mean of a share, the median of the rest."""
    return float(row["mean" if STATISTICS[row["statistic"]].share else "median"])


def statistics_table(performance: pd.DataFrame, om: str, mass: str) -> Table:
    """One model's statistics: the headline figure and its spread, then the two shorter periods."""
    rows = performance[performance["om"] == om].set_index(["period", "statistic"], drop=False)
    body = []
    for name in performance["statistic"].unique():
        statistic, whole = STATISTICS[name], rows.loc["all", name]
        spread = f"{number(whole['p05'])} to {number(whole['p95'])}"
        body.append(
            [
                statistic_label(name, mass),
                number(headline(whole)),
                "" if statistic.share or math.isnan(whole["p05"]) else spread,
                *(number(headline(rows.loc[period, name])) for period in ("short", "long")),
            ]
        )
    return Table(["statistic", "all seasons", "90% of replicates", "first 5", "last 10"], body)


def models_table(performance: pd.DataFrame, mass: str) -> Table:
    """The headline figures over all seasons, with a column for each model."""
    rows = performance[performance["period"] == "all"]
    body = [
        [statistic_label(name, mass)]
        + [number(headline(row)) for _, row in rows[rows["statistic"] == name].iterrows()]
        for name in performance["statistic"].unique()
    ]
    return Table(["statistic", *rows["om"].unique()], body)
