"""A plot reduced to what a renderer draws: shapes, their keys and notes, in fractions of the axes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .style import DASHES, Style
from .ticks import Ticks

Array = NDArray[np.float64]

FAR = 1e5  # in lengths of the axis; stands for infinity
EDGE = 1e-3  # a curve this little outside the frame still shows


@dataclass(frozen=True)
class Axis:
    lim: tuple[float, float]
    log: bool = False
    label: str = ""
    ticks: Ticks = ()
    more_ticks: Ticks = ()  # for a panel with room for them

    def fraction(self, values: ArrayLike) -> Array:
        """Positions along the axis, 0 to 1 inside the frame. A log axis has none for a negative value."""
        with np.errstate(all="ignore"):
            scale = np.log10 if self.log else np.asarray
            start, end = scale(self.lim)
            return np.clip((scale(np.asarray(values, dtype=float)) - start) / (end - start), -FAR, FAR)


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
    left: int = 24  # pixels kept for the labels of the y axis
    event_rows: int = 0

    def shape(self, kind: str, x: ArrayLike, y: ArrayLike, style: Style, **more: Any) -> None:
        """Add a "line", "area", "points", "arrow" or "image". NaN parts one piece from the next."""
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
        seen = inside(x) & ~np.isnan(y)
        heights = y[seen]
        if kind == "line":
            heights = heights[-1:]
        elif heights.size:
            heights = heights[x[seen] >= np.quantile(x[seen], 0.8)]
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
        points = np.column_stack([x, y])
        after_inside = np.r_[False, (inside(x) & inside(y))[:-1]]
        for (arrow, beyond), outward in zip(sides.items(), [(0, 1), (0, -1), (1, 0), (-1, 0)], strict=True):
            if not (outside & beyond).any():
                continue
            arrows += arrow
            if (leaving := np.flatnonzero(outside & beyond & after_inside)).size:
                head = _crossing(points[leaving[0] - 1], points[leaving[0]])
            elif graph:
                head = np.clip(points[outside & beyond][0], 0, 1)
            else:
                continue
            tail = head - 0.01 * np.array(outward)
            self.shape("arrow", [tail[0], head[0]], [tail[1], head[1]], Style(style.colour, width=1))
        return f"{arrows} off scale" if arrows else ""


def _crossing(within: Array, beyond: Array) -> Array:
    """Where a segment meets the frame."""
    out = ~inside(beyond)
    share = np.min((np.clip(beyond, 0, 1) - within)[out] / (beyond - within)[out])
    return np.clip(within + share * (beyond - within), 0, 1)


def _look(kind: str, style: Style) -> dict[str, Any]:
    look = {"kind": kind, "colour": style.colour, "alpha": style.alpha, "width": style.width}
    return look | ({"marker": style.marker} if kind == "points" else {"dash": DASHES[style.dash]})
