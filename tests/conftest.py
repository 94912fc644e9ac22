import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # as the command line does, before NumPy loads

import pytest
from hypothesis import settings

import mse
from mse.cli.main import main

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def main_job():
    return mse.run(om="nightingale_m3", procedure="omp2007", replicates=1000, years=20)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and gives its status, output and error text."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        status = main(words[0].split() if len(words) == 1 else words)
        return (status, *capsys.readouterr())

    return call
