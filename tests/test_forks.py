"""A command shares its work among forks, and nothing but the time shows it."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import xarray as xr

import mse

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only there does a command fork")

OPENING = """
import os, signal, sys, threading, time, warnings
from contextlib import suppress
from mse.execution import forks
forks.allow()
forks.limit_to(2)
here = os.getpid()
"""


def python(*words):
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=200)
    return done.returncode, done.stdout, done.stderr


def test_results_errors_warnings_and_lost_forks(tmp_path):
    script = """
        def away(n):
            return n, os.getpid() != here
        def slowly(n):
            time.sleep(0.05)
            with open(sys.argv[1], "a") as file:
                file.write(str(n))
            return away(n)
        numbers, were_away = zip(*forks.mapped(slowly, range(9)))
        assert (numbers, set(were_away)) == (tuple(range(9)), {True, False})
        assert sorted(open(sys.argv[1]).read()) == list("012345678")
        assert forks.mapped(lambda _: forks.count(5), "ab") == [1, 1]
        assert forks.mapped(lambda n: lambda: n, range(2))[1]() == 1  # which no pickle can hold

        assert forks.mapped(away, [0]) == [(0, False)]
        assert forks.mapped(away, [0], preload=["wave", "no_such_module"]) == [(0, True)]
        assert "wave" in sys.modules
        assert forks.mapped(away, [0], preload=["wave"]) == [(0, False)]

        def dies(n):
            if os.getpid() != here:
                os.kill(os.getpid(), signal.SIGKILL)
            return n
        assert forks.mapped(dies, range(6)) == list(range(6))

        def stop(*_):  # while large answers are on their way
            raise KeyboardInterrupt
        try:
            forks.stream(lambda _: bytes(30_000_000), range(20), stop)
        except KeyboardInterrupt:
            assert forks.count(2) == 2
        try:
            forks.mapped(lambda n: 1 / n, [0, "the first error counts", 2])
        except ZeroDivisionError:
            print("raised")
        with warnings.catch_warnings(record=True) as warned:
            forks.mapped(lambda n: n and warnings.warn("doubtful"), [1, 0])
        print(*(each.message for each in warned))

        def doubted(n):
            warnings.warn(f"w{n}")
            slowly(n)
            return 1 / (n - 3)
        with warnings.catch_warnings(record=True) as warned, suppress(ZeroDivisionError):
            forks.mapped(doubted, range(100))
        assert [str(each.message) for each in warned] == ["w0", "w1", "w2", "w3"]
        assert os.path.getsize(sys.argv[1]) < 100

        threading.Thread(target=threading.Event().wait, daemon=True).start()
        assert forks.mapped(away, range(2)) == [(0, False), (1, False)]
    """
    done = python("-c", OPENING + textwrap.dedent(script), tmp_path / "done")
    assert done == (0, "raised\ndoubtful\n", "")


RULE = """\
import os
{held}

def rule(data, tac=60.0):
    {held_name}
    with open("processes", "a") as file:
        file.write(f"{{os.getpid()}} ")
    if tac == 80:
        raise ValueError("no such TAC")
    return tac + data.indices["cpue"][-2]
"""
SWEEP = (
    "run -m om=two.yaml procedure=custom procedure.function=rule.py:rule replicates=40 years=3 "
    "om.parameter_uncertainty=false procedure.tac=60,70,80,90"
)


def processes():
    return set(Path("processes").read_text().split()) - {str(os.getpid())}


def test_a_sweep_on_forks_writes_what_one_process_writes(cli):
    Path("rule.py").write_text(RULE.format(held="", held_name=""))
    Path("two.yaml").write_text(
        "members: {a: {based_on: nightingale_m1}, b: {based_on: nightingale_m3}}"
    )
    status, output, error = python("-m", "mse", *SWEEP.split(), "workers=2", "out=forked")
    assert len(processes()) == 3
    alone = cli(f"{SWEEP} out=alone")
    assert (status, error.count("procedure.tac=80 failed")) == (1, 1)
    assert output.replace("forked", "alone") == alone[1]
    forked, plain = (
        {file.relative_to(out): file for file in Path(out).rglob("*") if file.is_file()}
        for out in ("forked", "alone")
    )
    assert forked.keys() == plain.keys()
    for name, file in forked.items():
        if file.suffix == ".nc":
            xr.testing.assert_identical(mse.load(file), mse.load(plain[name]))
        else:
            assert file.read_bytes() == plain[name].read_bytes(), name


@pytest.mark.parametrize(
    ("held", "name"), [("LOG = open('log', 'w')", "LOG"), ("import beside", "beside.LOG")]
)
def test_a_rule_that_holds_an_open_file_is_never_forked(cli, held, name):
    Path("beside.py").write_text("LOG = open('log', 'w')")
    Path("rule.py").write_text(RULE.format(held=held, held_name=f"print('asked', file={name})"))
    words = SWEEP.replace("two.yaml", "nightingale_m1").split()
    assert python("-m", "mse", *words, "workers=2", "keep=catch")[0] == 1
    assert len(processes()) == 1
    assert len(Path("log").read_text().split()) == len(Path("processes").read_text().split())


ODD = """\
import os
import numpy as np
import mse

HERE, ELSEWHERE = os.getpid(), os.path.abspath("elsewhere")
os.makedirs(ELSEWHERE, exist_ok=True)

class Rule(mse.Procedure):
    def decide(self, data, state):
        if os.getpid() != HERE:
            os.chdir(ELSEWHERE)
        return 60.0

    def allocate(self, tac, state):
        return {"half": np.frompyfunc(lambda each: each / 2, 1, 1)(tac)}
"""


def test_a_forks_block_is_read_back_though_its_rule_moved_and_gave_python_objects(cli):
    Path("odd.py").write_text(ODD)
    words = "run om=nightingale_m1 procedure=custom procedure.function=odd.py:Rule replicates=20000"
    status, _, error = python("-m", "mse", *words.split(), "years=2", "workers=2", "out=out")
    assert status == 0, error
    results = mse.load("out")
    assert (results.allocation == results.tac / 2).all()


STATISTIC = """\
import numpy as np
RANDOM, LOG = np.random.default_rng(1), open("log", "w")

def shaken(results):
    print("called", file=LOG)
    return results.catch.mean("year") * RANDOM.random()
"""


def test_a_users_statistic_may_keep_a_generator_and_an_open_file(cli):
    Path("own.py").write_text(STATISTIC)
    words = (
        "run -m om=nightingale_m1 procedure=index_target seed=1,2,3,4 replicates=9 years=3 "
        "statistics=own.py:shaken"
    )
    found = []
    for workers in "12":
        assert python("-m", "mse", *words.split(), f"workers={workers}", f"out=w{workers}")[0] == 0
        found.append([Path(name).read_text() for name in ("log", f"w{workers}/performance.csv")])
    assert "called" in found[0][0]
    assert found[0] == found[1]


@pytest.mark.usefixtures("undrawn")
def test_a_models_own_missing_file_is_not_blamed_on_the_results(tmp_path, monkeypatch):
    def missing(*_):
        (tmp_path / "absent.csv").read_text()

    monkeypatch.setattr("operating_models.aspm.stock.AspmStock.step", missing)
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        mse.run(om="nightingale_m1", procedure="ry", replicates=5, out=tmp_path / "out")
