"""`mse fit`"""

from collections.abc import Sequence

from mse.api.fit import FIT_FILES, compose_fit, fit_warnings, write_fit
from mse.cli.arguments import parse
from mse.output import new_folder, output_folder
from mse.reporting.fit_notes import fit_checks
from mse.reporting.tables import estimates_table, settings_line
from mse.reporting.terminal import conclude, say, show
from mse.trees import plain


def main(words: Sequence[str]) -> None:
    settings = parse(words)
    out = settings.pop("out", None)
    models, options = compose_fit(settings)
    with output_folder(out or new_folder("fit", models.name), FIT_FILES) as folder:
        fits = write_fit(models, options, folder)
    for name, fit in fits.items():
        say(f"{name} fitted to {fit.fishery}\n", "bold")
        show(estimates_table(plain(fit)))
        say()
        if fit.resolved:
            say(f"From the data: {settings_line(fit.resolved)}")
        say("\n".join(fit_checks(plain(fit))) + "\n")
    conclude(models.caveats(), fit_warnings(fits), folder / "report.html")
