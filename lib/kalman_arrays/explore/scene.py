"""A plot reduced to what a renderer draws: shapes, their keys and notes, in fractions of the axes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .style import DASHES, Style

Array = NDArray[np.float64]

FAR = 1e5  # in lengths of the axis; stands for infinity
EDGE = 1e-3  # a curve this little outside the frame still shows


@dataclass(frozen=True)
class Axis:
    lim: tuple[float, float]
    log: bool = False
    label: str = ""
    ticks: tuple[tuple[float, str], ...] | None = None
    integer: bool = False

    def fraction(self, values: ArrayLike) -> Array:
        """Positions along the axis, from 0 to 1 inside the frame. A log axis has none for a negative value."""
        with np.errstate(all="ignore"):
            scale = np.log10 if self.log else np.asarray
            start, end = scale(self.lim)
            return np.clip((scale(np.asarray(values, dtype=float)) - start) / (end - start), -FAR, FAR)

    def value(self, fractions: ArrayLike) -> Array:
        start, end = np.log10(self.lim) if self.log else self.lim
        scaled = start + np.asarray(fractions, dtype=float) * (end - start)
        return 10 ** np.clip(scaled, -200, 200) if self.log else scaled


def inside(fractions: Array) -> NDArray[np.bool_]:
    return (fractions >= -EDGE) & (fractions <= 1 + EDGE)


@dataclass
class Scene:
    x: Axis
    y: Axis
    title: str = ""
    height: int = 240
    aspect: float | None = None  # height over width, where the axes share a scale
    wide: bool = False
    axes: bool = True
    shapes: list[dict[str, Any]] = field(default_factory=list)
    keys: list[dict[str, Any]] = field(default_factory=list)
    notes: list[dict[str, Any]] = field(default_factory=list)
    event_rows: int = 0

    def shape(self, kind: str, x: ArrayLike, y: ArrayLike, style: Style, **more: Any) -> None:
        """Add a "line", "area", "points", "arrow" or "image". NaN parts a line, and one area from the next."""
        points = {"x": np.atleast_1d(x).astype(float), "y": np.atleast_1d(y).astype(float)}
        self.shapes.append(points | _look(kind, style) | more)

    def note(self, x: float, y: float, text: str, colour: str, side: str) -> None:
        """Write on the plot: "above", "below", "left" or "right" of a point, or at its "centre"."""
        if text and inside(np.array([x, y])).all():
            place = {"x": round(float(x), 3), "y": round(float(y), 3), "side": side}
            self.notes.append(place | {"text": text, "colour": colour})

    def key(self, kind: str, x: Array, y: Array, style: Style, label: str, remark: str = "") -> None:
        """Name a shape at the height where it ends, once for each name."""
        if not label:
            return
        heights = y[inside(x) & ~np.isnan(y)]
        if kind == "line":
            heights = heights[-1:]
        else:
            heights = (
                heights[x[inside(x) & ~np.isnan(y)] >= np.quantile(x[inside(x)], 0.8)]
                if heights.size
                else heights
            )
        height = float(np.clip(np.median(heights), 0, 1)) if heights.size else 0.0
        for key in self.keys:
            if key["text"] == label and key["colour"] == style.colour:
                key["remark"] = key["remark"] or remark
                return
        self.keys.append(_look(kind, style) | {"text": label, "remark": remark, "y": round(height, 3)})

    def departure(self, x: Array, y: Array, style: Style) -> str:
        """Mark where a curve first leaves the frame, and return the words that say so."""
        known = ~np.isnan(x) & ~np.isnan(y)
        # On a graph of y against x, narrow limits for x are a choice of view and no loss.
        graph = self.aspect is None and bool(np.all(np.diff(x[known]) >= 0)) and bool(inside(x).any())
        outside = known & (inside(x) & ~inside(y) if graph else ~(inside(x) & inside(y)))
        sides = {"↑": y > 1 + EDGE, "↓": y < -EDGE, "→": inside(y) & (x > 1), "←": inside(y) & (x < 0)}
        arrows = ""
        for arrow, beyond in sides.items():
            if (where := np.flatnonzero(outside & beyond)).size:
                arrows += arrow
                leaving = where[(where > 0) & ~outside[where - 1]]
                at = np.clip([x, y], 0, 1)[:, (leaving if leaving.size else where)[0]]
                dx, dy = {"↑": (0, 1), "↓": (0, -1), "→": (1, 0), "←": (-1, 0)}[arrow]
                tail = at - 0.01 * np.array([dx, dy])
                self.shape("arrow", [tail[0], at[0]], [tail[1], at[1]], Style(style.colour, width=1))
        return f"{arrows} off scale" if arrows else ""


def _look(kind: str, style: Style) -> dict[str, Any]:
    look = {"kind": kind, "colour": style.colour, "alpha": style.alpha, "width": style.width}
    return look | ({"marker": style.marker} if kind == "points" else {"dash": DASHES[style.dash]})
