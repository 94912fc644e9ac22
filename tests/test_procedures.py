import numpy as np
import pytest
from helpers import make_fishery, shipped
from scipy.stats import gmean

import mse
from mse.fisheries.observations import Record
from mse.simulation.limits import Limits
from procedures.omp2007 import base_level, recent_level

NIGHTINGALE = shipped("fishery", "nightingale")


def first_decision(name, fishery=NIGHTINGALE, **settings):
    rule, data = (
        shipped("procedure", name, **settings).prepare(fishery),
        Record(fishery).observations(),
    )
    return float(np.ravel(rule.decide(data, rule.first_state(data)).tac)[0])


def test_auto_alpha_on_nightingale():
    assert shipped("procedure", "omp2007").prepare(NIGHTINGALE).alpha == pytest.approx(
        13.55, abs=0.01
    )
    assert first_decision("omp2007") == pytest.approx(72)


def test_omp2007_by_hand_from_the_published_yield():
    first = 52.474 / 0.7
    last = first + 13 * 74.9 - sum(NIGHTINGALE.catch.values())
    index = gmean([1.169, 1.154]) / gmean([0.332, 0.642, 0.757])
    by_hand = 0.5 * 72 + 0.5 * 15 * last / first * index**0.5
    assert first_decision("omp2007", alpha=15) == pytest.approx(by_hand, abs=0.1)


def test_omp2007_weights_two_indices():
    steady = np.array([100, 100, 100, 100, 100, 100.0])
    fishery = make_fishery(steady, up=[1, 1, 1, 4, 4, 4], level=[1, 1.1, 1, 1, 1.1, 1])
    settings = {"alpha": 100, "inertia": 0, "power": 1, "f_init": 0.1}
    level = first_decision("omp2007", fishery, weights={"up": 0, "level": 1}, **settings)
    mixed = first_decision("omp2007", fishery, weights={"up": 1, "level": 2}, **settings)
    assert mixed / level == pytest.approx((4 + 2 * 1) / 3)


def test_index_levels_skip_gaps_and_fall_back_on_the_latest_value():
    nan = np.nan
    index = np.array([[nan, 1, nan, 2, 4, 9, nan, 4], [1, 1, 8, 5, 7, nan, nan, nan]]).T
    assert base_level(index, 3) == pytest.approx([2, 2])
    assert recent_level(index, 3) == pytest.approx([6, 7])


def test_ry_asks_for_the_published_yield():
    assert first_decision("ry") == pytest.approx(74.9, abs=0.1)
    assert first_decision("ry", f_init=0.3) == pytest.approx(100.3, abs=0.2)


def test_constant_catch_keeps_the_current_tac_unless_told_another():
    assert first_decision("constant_catch") == 72
    assert first_decision("constant_catch", tac=0) == 0


def test_the_tac_moves_by_at_most_a_tenth(main_job):
    change = main_job.tac / main_job.tac.shift(year=1)
    assert (float(change.min()), float(change.max())) == pytest.approx((0.9, 1.1))
    assert not main_job.failed.any()


def test_limits_do_not_trap_a_closed_fishery():
    tac = Limits(max_rise=0.1, max_cut=0.2).apply(np.array([500, 0, 30.0]), np.array([100, 100, 0]))
    assert tac == pytest.approx([110, 80, 30])


@pytest.mark.parametrize(
    ("procedure", "catches"), [("omp2007", [145, 140, 135]), ("ry", [86, 86, 86])]
)
def test_mean_catch_on_models_2_to_4_agrees_with_a_separate_calculation(procedure, catches):
    steady = {"om.recruitment.sd": 0, "om.parameter_uncertainty": False}
    run = mse.run(om="nightingale", procedure=procedure, **steady)
    found = run.catch.mean(["replicate", "year"]).values[1:, 0]
    assert found == pytest.approx(catches, rel=0.02)
