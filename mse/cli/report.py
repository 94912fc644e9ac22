"""`mse report`"""

from collections.abc import Sequence
from pathlib import Path

from mse.api.report import REPORT_FILES, compared, judging_of, write_report
from mse.cli.arguments import parse
from mse.cli.summary import print_comparison
from mse.output import new_folder, output_folder
from mse.reporting.comparison_report import comparison_report


def main(words: Sequence[str]) -> None:
    folders = [word for word in words if "=" not in word or Path(word).exists()]
    settings = parse([word for word in words if word not in folders])
    out = settings.pop("out", None)
    judging = judging_of(settings)
    with (
        compared(folders, judging) as comparison,
        output_folder(out or new_folder("report"), REPORT_FILES) as folder,
    ):
        write_report(comparison, comparison_report(comparison), judging, folder)
        print_comparison(comparison, folder)
