"""A made-up assessment, written out as Stock Synthesis 3.30 lays out a report.

It shares no code with the model. `python tests/plain_synthesis.py` writes examples/Report.sso.
"""

from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar

EXAMPLE = Path(__file__).parents[1] / "examples" / "Report.sso"
FIRST, LAST, END = 2006, 2020, 2025
AGES = np.arange(9)
M = np.array([[0.5, *[0.25] * 8], [0.5, *[0.3] * 8]])
MASS = np.array([[2.4], [2.0]]) * (1 - np.exp(-0.3 * (AGES + 1))) ** 3
FECUNDITY = MASS[0] * (AGES >= 3)
NAMES = ("Trawl", "Line", "Shrimp", "Survey")
R0 = 4000.0
CURVES = {
    3: ({"BH_steep": 0.7}, lambda d: 2.8 * d / (0.3 + 2.5 * d)),
    2: ({"Ricker_beta": 1.3}, lambda d: d * np.exp(1.3 * (1 - d))),
    9: (
        {"RkrPower_steep": 0.8, "RkrPower_gamma": 1.2},
        lambda d: min(d, 1) * np.exp(np.log(4) * (1 - min(d, 1)) ** 1.2 / 0.8**1.2),
    ),
}


def gear(fleet, year):
    """Selected, landed and dead shares. The trawl's mesh changes, and half of its discards live."""
    middle = (2 if year < 2013 else 2.6, 4, None, 1.5)[fleet]
    selected = (
        np.exp(-((AGES - 1.0) ** 2)) if middle is None else 1 / (1 + np.exp(2 * (middle - AGES)))
    )
    landed = selected * (AGES >= 3, 1, 0, 1)[fleet]
    return selected, landed, landed + (selected - landed) * (0.5 if fleet == 0 else 1)


def fishing(year):
    trawl = np.interp(year, [FIRST, 2014, 2018], [0.1, 0.5, 0.25])
    return np.array([trawl, trawl / 2, 0.05])


def deaths(f, year):
    return M + sum(f[i] * gear(i, year)[2] for i in range(3))


def per_recruit(z):
    numbers = np.full((2, 9), 0.5)
    for age in AGES[1:]:
        numbers[:, age] = numbers[:, age - 1] * np.exp(-z[:, age - 1])
    numbers[:, -1] /= 1 - np.exp(-z[:, -1])
    return numbers


UNFISHED = R0 * per_recruit(M)
K = UNFISHED[0] @ FECUNDITY


def history(curve):
    """By year: numbers, spawning output, the curve's recruits, and the season's mean numbers."""
    numbers, rng, found = UNFISHED.copy(), np.random.default_rng(4), {}
    for year in range(FIRST, END + 1):
        spawning = numbers[0] @ FECUNDITY
        expected = R0 * curve(spawning / K)
        numbers[:, 0] = expected / 2 * (rng.lognormal(-0.08, 0.4) if year <= LAST else 1)
        z = deaths(fishing(year), year)
        found[year] = numbers, spawning, expected, numbers * (1 - np.exp(-z)) / z
        left = numbers * np.exp(-z)
        numbers = np.c_[np.zeros(2), left[:, :-2], left[:, -2:].sum(axis=1)]
    return found


def msy(curve):
    def loss(level):
        z = deaths(f := level * fishing(END), END)
        numbers, recruits = per_recruit(z), R0
        for _ in range(300):
            recruits = R0 * curve(recruits * numbers[0] @ FECUNDITY / K)
        dead = sum(f[i] * gear(i, END)[2] for i in range(3))
        return -recruits * (numbers * (1 - np.exp(-z)) / z * dead * MASS).sum()

    return -minimize_scalar(loss, bounds=(0.1, 3), method="bounded").fun


def row(*parts):
    words = (
        each if isinstance(each, str) else f"{each:.6g}"
        for part in parts
        for each in np.ravel(part).tolist()
    )
    return " ".join(words)


def report(function=3):
    parameters, curve = CURVES[function]
    years, rng = history(curve), np.random.default_rng(5)
    parameters = {"LN(R0)": np.log(R0), **parameters, "sigmaR": 0.4, "autocorr": 0.2}
    ages, columns = (
        row(AGES),
        ("sel(B)", "dead(B)", "retain(B)", "sel(N)", "dead(N)", "retain(N)", "F"),
    )

    def era(year):
        return "TIME" if year <= LAST else "FORE"

    def catches(year):
        for i, f in enumerate(fishing(year)):
            selected, landed, dead = (f * each * years[year][3] for each in gear(i, year))
            yield [(each * w).sum() for w in (MASS, 1) for each in (selected, dead, landed)] + [f]

    def index(i, year):
        numbers, _, _, mean = years[year]
        at_time = numbers * np.exp(-0.25 * deaths(fishing(year), year))
        seen = (gear(i, year)[0] * (mean * MASS if i == 1 else at_time)).sum()
        values = [seen, seen * 0.001 * rng.lognormal(0, 0.15), seen * 0.001, 0.2, 1]
        return row(i + 1, NAMES[i], year, year + (0.5 if i == 1 else 0.25), values)

    def at_age():
        for year in (FIRST, 2013):
            yield row("Fecund NA", year, 1, 1, 1, "label", FECUNDITY)
            for i, sex in np.ndindex(4, 2):
                yield row("Asel2", i + 1, year, 1, sex + 1, 1, "label", gear(i, year)[0])
                yield row("bodywt", i + 1, year, 1, sex + 1, 1, "label", MASS[sex])
        for i, sex in np.ndindex(3, 2):
            _, landed, dead = gear(i, END)
            rows = {
                "dead_nums": dead,
                "dead*wt": dead * MASS[sex],
                "sel*ret*wt": landed * MASS[sex],
            }
            yield from (row(k, i + 1, LAST + 1, 1, sex + 1, 1, "label", v) for k, v in rows.items())

    sections = {
        "#V3.30.00;_a_made-up_stock,_in_the_layout_of_a_Stock_Synthesis_report": [],
        "DEFINITIONS": [
            "N_seasons: 1",
            "Spawn_month: 1",
            "N_areas: 1",
            "Fleet fleet_type Fleet_name",
            *(row(i + 1, kind, NAMES[i]) for i, kind in enumerate((1, 1, 2, 3))),
        ],
        "PARAMETERS": ["Num Label Value", *(row(1, f"SR_{k}", v) for k, v in parameters.items())],
        "DERIVED_QUANTITIES": [
            "B_ratio_denominator: 100%*Virgin_Biomass",
            "Label Value StdDev",
            row("SSB_Virgin", K, 0.08 * K),
            *(row(f"SSB_{y}", each[1], 0.2 * each[1]) for y, each in years.items()),
            *(row(f"Bratio_{y}", each[1] / K, 0.15 * each[1] / K) for y, each in years.items()),
            row(f"Recr_{LAST}", np.array([2, 0.8]) * years[LAST][0][0, 0]),
            row("Dead_Catch_MSY", msy(curve), 0),
        ],
        "TIME_SERIES": [
            row(
                "Area Yr Era Seas SpawnBio Recruit_0",
                [f"{c}:_{i}" for i in (1, 2, 3) for c in columns],
            ),
            row(1, FIRST - 2, "VIRG", 1, K, R0, np.zeros(21)),
            *(
                row(1, y, era(y), 1, e[1], 2 * e[0][0, 0], list(catches(y)))
                for y, e in years.items()
            ),
        ],
        "SPAWN_RECRUIT": [
            f"{function} # SR_Function",
            "Yr SpawnBio exp_recr with_regime bias_adjusted pred_recr",
            *(row(y, e[1], [e[2]] * 3, 2 * e[0][0, 0]) for y, e in years.items()),
        ],
        "INDEX_2": [
            "Fleet Fleet_name Yr Time Vuln_bio Obs Exp SE Use",
            *(index(1, year) for year in range(FIRST, LAST + 1)),
            *(index(3, year) for year in range(FIRST, 2014)),
        ],
        "INDEX_1": ["Fleet Num=0/Bio=1", "2 1", "4 0"],
        "AGE_SELEX": [f"Factor Fleet Yr Seas Sex Morph Label {ages}", *at_age()],
        "NUMBERS_AT_AGE": [
            f"Area Bio_Pattern Sex Platoon Morph Yr Beg/Mid Era {ages}",
            *(row(1, 1, s + 1, 1, s + 1, FIRST - 2, "B VIRG", UNFISHED[s]) for s in (0, 1)),
            *(
                row(1, 1, s + 1, 1, s + 1, y, "B", era(y), e[0][s])
                for s in (0, 1)
                for y, e in years.items()
            ),
        ],
        "CATCH_AT_AGE": [
            f"Area Fleet Sex Yr Era {ages}",
            *(
                row(1, i + 1, s + 1, y, "TIME", fishing(y)[i] * gear(i, y)[2] * years[y][3][s])
                for i, s in np.ndindex(3, 2)
                for y in range(FIRST, LAST + 1)
            ),
        ],
        "Biology_at_age_in_endyr": [
            "Sex int_Age M Wt_Mid",
            *(row(s + 1, a, M[s, a], MASS[s, a]) for s, a in np.ndindex(2, 9)),
        ],
    }
    return "\n".join("\n".join([title, *lines, ""]) for title, lines in sections.items())


if __name__ == "__main__":
    EXAMPLE.write_text(report(), newline="\n")
