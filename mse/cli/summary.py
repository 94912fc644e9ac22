"""How a comparison of runs is printed."""

from collections.abc import Sequence
from pathlib import Path

from mse.evaluation.comparison import Comparison
from mse.reporting import notes
from mse.reporting.findings import findings
from mse.reporting.performance_tables import candidates_table, models_table, statistics_table
from mse.reporting.risk_notes import yardsticks_line
from mse.reporting.terminal import conclude, say, show


def print_comparison(comparison: Comparison, folder: Path, failed_jobs: Sequence[str] = ()) -> None:
    say(f"\n{notes.title(comparison)}: {notes.size(comparison)}\n", "bold")
    if len(comparison.runs) > 1:
        show(candidates_table(comparison))
    elif len(comparison.views) > 1:
        show(models_table(comparison))
    else:
        show(statistics_table(comparison, next(iter(comparison.cells().values()))))
    say("\nShares and risks are means over replicates; the rest are medians.", "dim")
    say(yardsticks_line(comparison), "dim")
    if len(comparison.runs) == 1:
        for line in notes.resolved(comparison).values():
            say(f"From the real data: {line}", "dim")
    if len(comparison.runs) > 1 or comparison.requirements:
        say(f"\nOn {comparison.views[0]}:" if len(comparison.views) > 1 else "")
        say("".join(f"- {line}\n" for line in findings(comparison)))
    say(f"{notes.origins_count(comparison)} The report lists them.", "dim")
    warnings = [*failed_jobs, *notes.all_warnings(comparison)]
    conclude(notes.gathered(comparison, "caveats"), warnings, folder / "report.html")
