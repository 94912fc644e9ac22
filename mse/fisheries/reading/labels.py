"""Doubts about labels, such as the names of areas, that may have been merged or split."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from mse.fisheries.reading.grid import Grid

_GARBLED = re.compile("\ufffd|\\?\\?|\\w\\?\\w|[\u00c2\u00c3\u00d0\u00d1][\u0080-\u00bf]")


def label_doubts(labels: Sequence[str], heading: str, grid: Grid) -> Iterator[str]:
    # a text file that is not Unicode does not say which code page it is in
    is_a_guess = not grid.how.startswith("UTF") and grid.separator is not None
    odd = [text for text in labels if _GARBLED.search(text) or (is_a_guess and not text.isascii())]
    if odd:
        yield (
            f"labels under '{heading}' such as '{odd[0]}' may be garbled by an unknown code page, "
            "which can merge or split them. Save the file as CSV UTF-8."
        )
    alike: dict[str, str] = {}
    for text in labels:
        letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text.lower()))
        if (other := alike.setdefault(letters, text)) != text:
            yield (
                f"'{other}' and '{text}' under '{heading}' count as two. If they are one, spell "
                "them alike."
            )
