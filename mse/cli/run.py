"""`mse run`, and with `-m` a sweep."""

from collections.abc import Sequence
from pathlib import Path

from mse.api.run import run_jobs
from mse.cli.arguments import parse, parse_sweep
from mse.cli.summary import print_comparison
from mse.config.sweep import plan_jobs
from mse.output import new_folder

_SWEEP = ("-m", "--multirun")


def main(words: Sequence[str]) -> int:
    given = [word for word in words if word not in _SWEEP]
    settings, swept = parse_sweep(given) if len(given) < len(words) else (parse(given), {})
    out = settings.pop("out", None)
    jobs = plan_jobs(settings, swept)
    study = jobs[0].study
    out = out or new_folder("sweep" if swept else study.procedure.name, study.models.name)
    outcome = run_jobs(jobs, out, progress=True)
    print_comparison(outcome.comparison, Path(out), outcome.failed_jobs)
    return 1 if outcome.failed_jobs else 0
