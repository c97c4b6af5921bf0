"""Tables, alone or as a panel."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

from .markup import figure_html, panel_html
from .style import FigureError
from .text import formatted, rich


class Table:
    def __init__(self, header: list[str], rows: list[list[str]], numeric: list[bool], title: str) -> None:
        self.header, self.rows, self.numeric, self.title = header, rows, numeric, title

    def html(self) -> str:
        def line(cells: list[str], heading: bool) -> str:
            tags = ["th" if heading and cell else "td" for cell in cells]
            aligns = [' class="ka-number"' * numeric for numeric in self.numeric]
            parts = (f"<{t}{a}>{rich(cell)}</{t}>" for t, a, cell in zip(tags, aligns, cells, strict=True))
            return f"<tr>{''.join(parts)}</tr>"

        body = "".join(line(row, False) for row in self.rows)
        return (
            f'<table class="ka-table"><thead>{line(self.header, True)}</thead><tbody>{body}</tbody></table>'
        )

    def _repr_html_(self) -> str:
        return figure_html(panel_html(self.title, self.html()))

    def __repr__(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def table(
    header: Sequence[str],
    rows: Iterable[Iterable[Any]],
    *,
    title: str = "",
    digits: int = 4,
    format: Any = None,
) -> Table:
    """A table of text and numbers, to display or to put in a `Frame`.

    Numbers have `digits` significant digits, unless `format` (one for all columns, or a list with one for
    each) gives a template such as ``"{:.2f}"`` or a function. None is shown as a dash.
    """
    values = [list(row) for row in rows]
    formats = format if isinstance(format, list | tuple) else [format] * len(header)
    if any(len(row) != len(header) for row in [*values, formats]):
        raise FigureError(f"Every row, and a list of formats, needs {len(header)} entries, like the header.")

    def cell(value: Any, format: Any) -> str:
        if isinstance(value, Real):
            return formatted(value, format, digits)
        return "–" if value is None else str(value)

    numeric = [any(isinstance(row[j], Real) for row in values) for j in range(len(header))]
    return Table([str(h) for h in header], [list(map(cell, row, formats)) for row in values], numeric, title)
