"""`mse tune`"""

from pathlib import Path

from mse.api.tune import carry_out
from mse.cli.arguments import Line
from mse.config.tuning import compose_task
from mse.output import new_folder
from mse.reporting import notes
from mse.reporting.performance_tables import candidates_table
from mse.reporting.terminal import conclude, say, show
from mse.reporting.tuning_notes import verdict
from mse.trees import plain


def main(line: Line) -> None:
    task = line.checked(compose_task, lambda task: [task.study])
    study = task.study
    folder = Path(study.out or new_folder("tune", study.procedure.name, study.models.name))
    tuning, comparison = carry_out(task, folder, progress=True)
    say(f"\nTuning {task.study.title}: {len(tuning.evaluations)} runs", "bold")
    say("\n".join(verdict(plain(tuning))) + "\n")
    show(candidates_table(comparison))
    say(f"\nTuned procedure: {folder / 'procedure.yaml'}")
    warnings = notes.all_warnings(comparison)
    conclude(notes.gathered(comparison, "caveats"), warnings, folder / "report.html")
