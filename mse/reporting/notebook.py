"""How results show themselves in a notebook."""

from collections.abc import Sequence
from html import escape

from mse.reporting.page import render
from mse.reporting.tables import Table


def framed(page: str) -> str:
    """A whole page, in a frame that keeps its styles and the notebook's apart."""
    style = "width: 100%; height: 800px; border: 0; background: white"
    return f'<iframe title="mse report" style="{style}" srcdoc="{escape(page)}"></iframe>'


def card(
    title: str, lines: Sequence[str], tables: Sequence[Table | None], warnings: Sequence[str] = ()
) -> str:
    shown = [table for table in tables if table is not None and table.rows]
    return render("card.html", title=title, lines=lines, tables=shown, warnings=warnings)
