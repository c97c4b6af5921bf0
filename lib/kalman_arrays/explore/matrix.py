"""A matrix shown by its numbers or, when large, as a heat map."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .scene import Axis, Scene
from .style import FigureError, Style, style_named
from .text import formatted, number, rich

MAX_NUMBERED = 14  # rows or columns; a larger matrix is a heat map
HEAT_DECADES = 6


class Matrix:
    """A matrix of numbers, or of strings.

    `rows` and `columns` give the sizes of its blocks, and ``names[i][j]`` names block (i, j).
    `row_labels` and `column_labels` head each row and column, or each block of them. `highlight` is a
    boolean mask, an index such as ``(0, 2)`` or ``np.s_[:2, 3:]``, a list of these, or a dict from style to
    any of them. An entry no larger than `zero` is a faint 0. Numbers have `digits` significant digits, or
    the given `format`. A heat map shades by the logarithm of magnitude, between two `levels`.
    """

    def __init__(
        self,
        values: ArrayLike,
        title: str = "",
        *,
        rows: Sequence[int] | None = None,
        columns: Sequence[int] | None = None,
        names: Sequence[Sequence[str]] | None = None,
        row_labels: Sequence[str] | None = None,
        column_labels: Sequence[str] | None = None,
        highlight: Any = None,
        zero: float = 0.0,
        digits: int = 3,
        format: Any = None,
        heat: bool | None = None,
        levels: tuple[float, float] | None = None,
    ) -> None:
        self.symbolic = np.asarray(values).dtype.kind == "U"
        self.values = np.array(np.asarray(values, dtype=str if self.symbolic else float))
        if self.values.ndim < 2:
            self.values = self.values.reshape(-1, 1)
        if self.values.ndim != 2:
            raise FigureError(f"Matrix needs a 2-D array, but got shape {self.values.shape}.")
        m, n = self.values.shape
        self.title, self.digits, self.format, self.levels = title, digits, format, levels
        self.row_edges, self.column_edges = _edges("rows", rows, m), _edges("columns", columns, n)
        self.row_labels = _headings("row_labels", row_labels, self.row_edges)
        self.column_labels = _headings("column_labels", column_labels, self.column_edges)
        blocks = len(self.row_edges) - 1, len(self.column_edges) - 1
        if names is not None and [len(row) for row in names] != [blocks[1]] * blocks[0]:
            raise FigureError(f"names needs {blocks[0]} lists of {blocks[1]} names, one for each block.")
        self.names = names
        self.zeros = np.isin(self.values, ["0", ""]) if self.symbolic else np.abs(self.values) <= zero
        self.lit = np.full((m, n), "", dtype=object)
        for style, where in (highlight if isinstance(highlight, dict) else {"orange": highlight}).items():
            for index in where if isinstance(where, list) else [where]:
                if index is not None:
                    self.lit[index] = style_named(style).colour
        self.heat = not self.symbolic and m * n > 0 and (max(m, n) > MAX_NUMBERED if heat is None else heat)

    def entry(self, i: int, j: int) -> str:
        if self.symbolic:
            return str(self.values[i, j])
        return "0" if self.zeros[i, j] else formatted(self.values[i, j], self.format, self.digits)

    def html(self) -> str:
        if not self.values.size:
            return f'<div class="ka-symbol">empty ({" × ".join(map(str, self.values.shape))})</div>'
        corner = "<td></td>" if self.row_labels else ""
        lines = []
        if self.column_labels:
            heads = (
                f'<th scope="col" colspan="{b - a}">{rich(text)}</th>'
                if text
                else f'<td colspan="{b - a}"></td>'
                for a, b, text in self.column_labels
            )
            lines.append(corner + "".join(heads))
        row_heads = {(a + b - 1) // 2: text for a, b, text in self.row_labels if text}
        for block, (top, bottom) in enumerate(pairwise(self.row_edges)):
            if self.names and top < bottom:
                cells = (
                    f'<td colspan="{b - a}" class="ka-name {self._rules(top, a, b, True)}">'
                    f"{rich(name or '')}</td>"
                    for (a, b), name in zip(pairwise(self.column_edges), self.names[block], strict=True)
                    if a < b
                )
                lines.append(corner + "".join(cells))
            for i in range(top, bottom):
                head = f'<th scope="row">{rich(row_heads[i])}</th>' if i in row_heads else corner
                lines.append(head + "".join(self._cell(i, j) for j in range(self.values.shape[1])))
        return '<table class="ka-matrix">' + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"

    def _rules(self, i: int, left: int, right: int, first: bool) -> str:
        """The classes that draw the brackets and block lines round columns left to right of row i."""
        m, n = self.values.shape
        rules = {
            "ka-l": left == 0,
            "ka-r": right == n,
            "ka-t": first and i == 0,
            "ka-b": i == m - 1 and not (first and self.names),
            "ka-h": first and i > 0 and i in self.row_edges,
            "ka-v": left > 0 and left in self.column_edges,
        }
        return " ".join(name for name, applies in rules.items() if applies)

    def _cell(self, i: int, j: int) -> str:
        classes = f"ka-entry {self._rules(i, j, j + 1, not self.names)}{' ka-zero' * bool(self.zeros[i, j])}"
        light = f' style="--ka-lit:var(--ka-{self.lit[i, j]})"' if self.lit[i, j] else ""
        return f'<td class="{classes}"{light}>{rich(self.entry(i, j))}</td>'

    def scene(self, anchor: "Matrix | None" = None) -> Scene:
        """The matrix as a picture: the heat map, with its scale fitted to `anchor`, or else its numbers."""
        m, n = (max(size, 1) for size in self.values.shape)
        scene = Scene(Axis((0, n)), Axis((m, 0)), self.title, 280, min(max(m / n, 1 / 3), 3), axes=False)
        if self.heat:
            self._shade(scene, anchor or self)
        else:
            scene.aspect, scene.height = None, 26 * m
            for i, j in np.ndindex(self.values.shape):
                colour = "grey" if self.zeros[i, j] else "ink"
                scene.note((j + 0.5) / n, 1 - (i + 0.5) / m, self.entry(i, j), colour, "centre")
        x, y = np.array(self.column_edges) / n, 1 - np.array(self.row_edges) / m
        rule = Style("grey", width=1, alpha=0.6)
        scene.shape("line", np.repeat(x, 3), np.tile([0, 1, np.nan], x.size), rule)
        scene.shape("line", np.tile([0, 1, np.nan], y.size), np.repeat(y, 3), rule)
        for colour in sorted(set(self.lit.ravel()) - {""}):
            pixels = np.where(self.lit == colour, 80, 0).astype(np.uint8)
            scene.shape("image", [0, 1], [0, 1], Style(colour), pixels=pixels, tint=True)
        if self.heat:
            for i, names in enumerate(self.names or []):
                for j, name in enumerate(names):
                    scene.note(x[j : j + 2].mean(), y[i : i + 2].mean(), name, "ink", "centre")
            for a, b, text in self.column_labels:
                scene.note((a + b) / 2 / n, 1, text, "grey", "above")
            for a, b, text in self.row_labels:
                scene.note(0, 1 - (a + b) / 2 / m, text, "grey", "left")
        return scene

    def _shade(self, scene: Scene, anchor: "Matrix") -> None:
        sizes = np.abs(anchor.values[np.isfinite(anchor.values) & ~anchor.zeros])
        top = 10 ** np.ceil(np.log10(sizes.max())) if sizes.size else 1.0
        least = 10 ** np.floor(np.log10(sizes.min())) if sizes.size else 0.1
        low, high = self.levels or (np.clip(least, top / 10**HEAT_DECADES, top / 10), top)
        depth = np.clip(Axis((low, high), log=True).fraction(np.abs(self.values)), 0, 1)
        # The faintest shade stays visible, so that a small entry is not taken for a zero.
        pixels: NDArray[np.uint8] = np.where(self.zeros | np.isnan(depth), 0, 30 + 225 * depth).astype(
            np.uint8
        )
        scene.shape("image", [0, 1], [0, 1], Style("blue"), pixels=pixels, tint=True)
        for text, alpha in ((f"|entry| ≥ {number(high)}", 1), (f"≤ {number(low)}", 0.12)):
            scene.key("area", np.ones(1), np.full(1, alpha), Style("blue", alpha=alpha), text)


def _edges(name: str, sizes: Sequence[int] | None, total: int) -> list[int]:
    edges = [0, total] if sizes is None else [0, *np.cumsum(sizes).tolist()]
    if edges[-1] != total:
        raise FigureError(f"{name} holds block sizes, which must sum to {total}, but got {sizes}.")
    return edges


def _headings(name: str, labels: Sequence[str] | None, edges: list[int]) -> list[tuple[int, int, str]]:
    """Each heading with the range of rows or columns that it heads."""
    if labels is None:
        return []
    if len(labels) not in (edges[-1], len(edges) - 1):
        raise FigureError(f"{name} needs {edges[-1]} labels, or one for each block, but got {len(labels)}.")
    spans = pairwise(edges if len(labels) == len(edges) - 1 else range(edges[-1] + 1))
    return [(a, b, str(text)) for (a, b), text in zip(spans, labels, strict=True) if a < b]
