"""Johnston, Butterworth and Glazer (2010)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mse.config.study import compose_study
from mse.fisheries.areas import combine_areas
from mse.fisheries.fishery import by_season
from mse.fisheries.observations import Record
from mse.reproduction.comparison import Comparison
from mse.simulation.manager import Manager

_SOURCE = "Johnston, Butterworth and Glazer (2010), appendix 2"
_POACHING = "rests on an assumed 500 t of poaching a season"


_TRAP_BY_AREA = {  # Table A2, from 1993
    "A7": "0.598 0.310 0.599 1.096 1.319 1.667 1.363 1.465 2.367 1.815 1.622 1.243 0.625 0.768 "
    "0.466 0.376 0.593",
    "A8": "0.928 0.879 1.072 1.033 1.046 1.042 1.125 1.278 1.502 1.745 1.223 1.197 1.060 1.299 "
    "0.963 1.122 1.161",
}


def comparisons() -> Iterator[Comparison]:
    study = compose_study({"procedure": "omp2007", "om": "west_coast"})
    fishery, procedure = study.models.fishery.value, study.procedure.value
    data = Record(fishery).observations()
    ruling = Manager(procedure.prepare(fishery), data, range(1)).decide(data)
    steps = {name: np.ravel(value)[0] for name, value in ruling.steps.items()}
    allocation = {sector: part[0] for sector, part in ruling.allocation.items()}
    for quantity, published, ours in (
        ("mean growth, 2005-2009", 2.944, steps["recent_growth"]),
        ("growth response", 0.546, steps["growth_response"]),
        ("trap ratio", 1.0799, steps["index_ratio.trap"]),
        ("hoop ratio", 1.262, steps["index_ratio.hoop"]),
        ("FIMS ratio", 0.6593, steps["index_ratio.fims"]),
        ("combined index", 1.0687, steps["combined_index"]),
        ("its square root", 1.0338, steps["index_factor"]),
        ("recreational allocation", 257, allocation["recreational"]),
        ("near-shore allocation", 451, allocation["nearshore"]),
    ):
        yield Comparison(_SOURCE, quantity, published, ours, tolerance=0.001)
    for quantity, published, ours in (
        ("a", 3086, steps["a"]),
        ("B(1992)", 40645, steps["biomass_first"]),
        ("B(2010) / B(1992)", 0.8462, steps["biomass_ratio"]),
        ("-lnL", -41.38, steps["nll"]),
        ("TAC for 2010", 2286.22, ruling.tac[0]),
        ("offshore allocation", 1578.22, allocation["offshore"]),
    ):
        yield Comparison(_SOURCE, quantity, published, ours, note=_POACHING)

    areas = pd.DataFrame(
        {name: np.array(text.split(), float) for name, text in _TRAP_BY_AREA.items()}
    )
    combined = combine_areas(areas, {"A7": 0.4, "A8": 0.6}).to_numpy()
    table = by_season(fishery.indices["trap"].observed, range(1993, 2010))
    worst = int(np.abs(combined - table).argmax())
    yield Comparison(
        _SOURCE.replace("appendix 2", "Table 1"),
        f"trap CPUE from its areas, worst season ({1993 + worst})",
        table[worst],
        combined[worst],
        calibrated=True,
        note="the area weights, 0.4 and 0.6, were derived from this table",
    )
