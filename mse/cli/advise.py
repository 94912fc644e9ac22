"""`mse advise`"""

from collections.abc import Sequence

from mse.api.advise import ADVICE_FILES, compose_case, give_advice, write_advice
from mse.cli.arguments import parse
from mse.output import new_folder, output_folder
from mse.reporting import advice_tables as tables
from mse.reporting.tables import settings_line
from mse.reporting.terminal import conclude, say, show
from mse.trees import plain


def main(words: Sequence[str]) -> None:
    settings = parse(words)
    out = settings.pop("out", None)
    case = compose_case(settings)
    out = out or new_folder("advice", case.procedure.name, case.fishery.name)
    with output_folder(out, ADVICE_FILES) as folder:
        advice = give_advice(case)
        write_advice(case, advice, folder)
    content = plain(advice)
    say(f"{advice.procedure} applied to {advice.fishery}\n", "bold")
    steps = tables.steps_table(content, case.procedure.value.step_meanings)
    for table in (steps, tables.allocation_table(content), tables.checks_table(content)):
        if table is not None:
            show(table)
            say()
    if advice.resolved:
        say(f"From the data: {settings_line(advice.resolved)}", "dim")
    say(tables.limit_sentence(content))
    say(tables.headline(content), "bold")
    conclude([], advice.warnings, folder / "report.html")
