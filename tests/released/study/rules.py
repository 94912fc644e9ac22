"""Catch-setting rules. A keyword parameter can be set, swept and tuned: procedure.gain=0.5"""

import numpy as np

import mse


def follow_cpue(data: mse.Observations, gain: float = 1.0) -> np.ndarray:
    cpue = data.indices["cpue"]  # a row for each season and a column for each replicate
    before, lately = np.nanmean(cpue[-6:-1], axis=0), np.nanmean(cpue[-3:], axis=0)
    return data.tac[-1] * (lately / before) ** gain
