"""Every published figure that can be recomputed, as one table."""

import pandas as pd

from mse.reproduction import nightingale, replacement_yield, torres, west_coast

_PAPERS = (replacement_yield, nightingale, west_coast, torres)


def reproduce() -> pd.DataFrame:
    return pd.DataFrame(
        {
            "source": each.source,
            "quantity": each.quantity,
            "published": each.published,
            "ours": float(each.ours),
            "difference": float(each.ours - each.published),
            "status": each.status,
            "note": each.note,
        }
        for paper in _PAPERS
        for each in paper.comparisons()
    )
