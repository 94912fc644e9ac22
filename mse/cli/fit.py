"""`mse fit`"""

from functools import partial
from pathlib import Path

from mse.api.fit import Fitting, fit_into, fit_warnings
from mse.cli.arguments import Line
from mse.config.check import configure
from mse.output import new_folder
from mse.reporting.fit_notes import checks_table, fit_notes
from mse.reporting.tables import estimates_table, settings_line
from mse.reporting.terminal import conclude, say, show
from mse.trees import plain


def main(line: Line) -> None:
    task = line.checked(partial(configure, Fitting))
    folder = Path(task.out or new_folder("fit", task.models.name))
    fits = fit_into(task, folder)
    for name, fit in fits.items():
        say(f"{name} fitted to {fit.fishery}\n", "bold")
        show(estimates_table(plain(fit)))
        say()
        if fit.resolved:
            say(f"From the data: {settings_line(fit.resolved)}")
        say("".join(f"{note}\n" for note in fit_notes(plain(fit))))
        if (checks := checks_table(plain(fit))).rows:
            show(checks)
            say()
    if task.options.draws:
        say(f"To use these draws in a run or a tuning: om={folder}", "dim")
    conclude(task.models.caveats(), fit_warnings(fits), folder / "report.html")
