"""`mse run`"""

from collections.abc import Sequence

from mse.api.run import RUN_FILES, simulate_study, write_run
from mse.cli.arguments import parse
from mse.config.study import compose_study
from mse.output import new_folder, output_folder
from mse.reporting import notes
from mse.reporting.performance_tables import models_table, statistics_table
from mse.reporting.tables import settings_line
from mse.reporting.terminal import conclude, say, show
from mse.simulation.store import record


def main(words: Sequence[str]) -> None:
    settings = parse(words)
    out = settings.pop("out", None)
    study = compose_study(settings)
    out = out or new_folder(study.procedure.name, study.models.name)
    with output_folder(out, RUN_FILES) as folder:
        results = simulate_study(study, progress=True)
        performance = write_run(results, folder)

    say(f"\n{results.attrs['title']}: {notes.run_size(results)}\n", "bold")
    mass, models = results["catch"].attrs["units"], results["om"].values
    if len(models) == 1:
        show(statistics_table(performance, models[0], mass))
    else:
        show(models_table(performance, mass))
    say("\nShares and risks are means over replicates; the rest are medians.", "dim")
    if resolved := settings_line(record(results, "resolved")):
        say(f"From the real data: {resolved}", "dim")
    say(f"{notes.origins_count(results)} The report lists them.", "dim")
    conclude(record(results, "caveats"), notes.run_warnings(results), folder / "report.html")
