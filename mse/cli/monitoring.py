"""`mse standardise`, `survey`, `lengths` and `catch-at-age`, which differ only in their method."""

from collections.abc import Sequence
from pathlib import Path

from mse.api.monitoring import analyse
from mse.cli.arguments import parse
from mse.output import new_folder
from mse.reporting.tables import frame_table, settings_line
from mse.reporting.terminal import conclude, say, show


def main(command: str, words: Sequence[str]) -> None:
    settings = parse(words)
    folder = Path(settings.pop("out", None) or new_folder(command))
    analysis = analyse(command, settings, folder)
    main_table = next(iter(analysis.tables.values()))
    say()
    for table in (main_table, analysis.tables.get("growth_models")):
        if table is not None:
            show(frame_table(table[[name for name in table if not name.endswith("_se")]]))
            say()
    if analysis.estimates:
        say(settings_line(analysis.estimates))
    say(f"Tables in {folder}: {', '.join(f'{name}.csv' for name in analysis.tables)}")
    conclude([], analysis.warnings, folder / "report.html")
