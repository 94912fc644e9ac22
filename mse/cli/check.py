"""`mse check`"""

from collections.abc import Sequence

from mse.api.check import check_model
from mse.cli.arguments import parse
from mse.reporting.terminal import say


def main(words: Sequence[str]) -> int:
    problems = check_model(**parse(words))
    say("\n".join(problems) or "The model keeps the contract.")
    return 1 if problems else 0
