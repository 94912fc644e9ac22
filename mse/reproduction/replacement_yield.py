"""Johnston and Butterworth (2010b, 2021)."""

from collections.abc import Iterator

from mse.conditioning.assessment import assess
from mse.reproduction.comparison import Comparison, fitted

_PAPER = "Johnston and Butterworth (2010b)"
_TABLE_3A = {  # yield and its standard error, by F_init
    "gough": {0.7: (87.8, 4.8), 0.5: (92.2, 8.1), 0.3: (103.8, 15.8)},
    "nightingale": {0.7: (74.9, 5.3), 0.5: (82.5, 7.7), 0.3: (100.3, 13.3)},
    "inaccessible": {0.7: (105.5, 9.7), 0.5: (118.3, 14.7), 0.3: (149.9, 26.9)},
    "tristan": {0.7: (172.3, 9.1), 0.5: (185.2, 12.9), 0.3: (216.5, 22.3)},
}
_TABLE_A1 = {  # grades that the size limit affects, 2001 to 2007, and their two averages
    "Gough tails": ((14.87, 16.30, 20.57, 8.43, 10.48, 5.11, 4.49), 16, 10),
    "Inaccessible tails": ((22.07, 26.27, 13.96, 16.90, 22.56, 21.07, 26.36), 24, 20),
    "Gough whole": ((4.68, 2.31, 3.05, 0.10, 0.03, 0.00, 0.00), 4, 1),
    "Inaccessible whole": ((1.04, 2.50, 6.94, 7.25, 4.78, 6.12, 6.41), 2, 6),
}


def comparisons() -> Iterator[Comparison]:
    source = f"{_PAPER}, Table 3a"
    for island, columns in _TABLE_3A.items():
        for f_init, (value, error) in columns.items():
            fit = assess(fitted(om={"name": "replacement_yield", "f_init": f_init}, fishery=island))
            case = f"{island}, F_init {f_init}"
            yield Comparison(
                source, f"yield, {case}", value, fit.estimates["replacement_yield"], 0.2
            )
            ours = fit.standard_errors["replacement_yield"] or float("nan")
            yield Comparison(source, f"standard error, {case}", error, ours, 0.1)
    note = "the illegal catches are not published"
    yield Comparison(f"{_PAPER}, Table 3b", "yield, gough with illegal catch", 100.5, note=note)
    for name, (percentages, *published) in _TABLE_A1.items():
        periods = {"before 2003": percentages[:2], "from 2003": percentages[2:]}
        for (period, values), mean in zip(periods.items(), published, strict=True):
            quantity = f"percent of {name} {period}"
            yield Comparison(
                f"{_PAPER}, annex", quantity, mean, sum(values) / len(values), 0.51
            )  # printed whole
    yield Comparison(
        "Johnston and Butterworth (2021), Table 2",
        "standardised CPUE at Gough, 2020",
        6.178,
        note="the logbooks are not published",
    )
