"""Layers that comment on the data: reference lines, shading, words and events."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .layers import Layer, columns_of, pieces
from .scene import Scene, inside
from .style import Style, one_of

EVENT_MARKERS = {
    "overflow": "triangle",
    "division by zero": "diamond",
    "negative variance": "inverted_triangle",
    "breakdown": "x",
}


class HLine(Layer):
    """A level across the plot."""

    def __init__(self, y: float, style: str = "grey", label: str = "", *, dash: str = "dotted") -> None:
        super().__init__(style, label, dash=dash, width=1.25, alpha=1)
        (self.y,) = columns_of(self, float(y))

    def draw(self, scene: Scene) -> None:
        x, y = np.array([0.0, 1.0]), scene.y.fraction(self.y).repeat(2)
        scene.shape("line", x, y, self.style)
        remark = "" if inside(y).all() else f"{'↑' if y[0] > 1 else '↓'} off scale"
        scene.key("line", x, y, self.style, self.label, remark)


class VLine(Layer):
    """An upright line, labelled at the top."""

    def __init__(self, x: float, style: str = "grey", label: str = "", *, dash: str = "dotted") -> None:
        super().__init__(style, label, dash=dash, width=1.25, alpha=1)
        (self.x,) = columns_of(self, float(x))

    def draw(self, scene: Scene) -> None:
        (x,) = scene.x.fraction(self.x)
        scene.shape("line", [x, x], [0, 1], self.style)
        if x < 0 or x > 1:
            text = self.label and (f"← {self.label}" if x < 0 else f"{self.label} →")
        else:
            text = self.label
        scene.note(np.clip(x, 0, 1), 0.96, text, self.style.colour, "right" if x < 0.7 else "left")


class Span(Layer):
    """Shading from x = `start` to `end`. Arrays of starts and ends shade many stretches."""

    def __init__(self, start: ArrayLike, end: ArrayLike, style: str = "grey", label: str = "") -> None:
        super().__init__(style, label, alpha=0.14)
        self.start, self.end = columns_of(self, start, end)

    @classmethod
    def where(cls, x: ArrayLike, condition: ArrayLike, style: str = "grey", label: str = "") -> "Span":
        """Shade from each x at which the condition holds to the next x."""
        x, holds = columns_of(cls([], []), x, condition)
        changes = np.flatnonzero(np.diff(np.pad(holds != 0, 1)))
        edges = np.append(x, x[-1:])[changes]
        return cls(edges[::2], edges[1::2], style, label)

    def draw(self, scene: Scene) -> None:
        start, end = (np.clip(scene.x.fraction(x), 0, 1) for x in (self.start, self.end))
        scene.shape(
            "area", pieces(start, start, end, end), np.tile([0, 1, 1, 0, np.nan], start.size), self.style
        )
        if start.size == 1 and end[0] > start[0]:
            scene.note((start[0] + end[0]) / 2, 1, self.label, self.style.colour, "below")
        elif start.size > 1:
            scene.key("area", np.ones(1), np.ones(1), self.style, self.label)


class Text(Layer):
    """Words "above", "below", "left" or "right" of a point, or at its "centre"."""

    def __init__(self, x: float, y: float, text: str, style: str = "ink", *, side: str = "centre") -> None:
        super().__init__(style, text)
        self.x, self.y = columns_of(self, float(x), float(y))
        self.side = one_of("side", side, dict.fromkeys(["centre", "above", "below", "left", "right"]))

    def draw(self, scene: Scene) -> None:
        (x,), (y,) = self._place(scene)
        scene.note(x, y, self.label, self.style.colour, self.side)


class Events(Layer):
    """Marks along the top for objects with a `step` and a `kind`; the first of each kind is named.

    Step k is drawn at ``x[k]`` if `x` is given, and otherwise at k.
    """

    def __init__(self, events: Iterable[Any], style: str = "red", *, x: ArrayLike | None = None) -> None:
        super().__init__(style, "")
        self.places: dict[str, set[float]] = {}
        for event in events:
            if event.step is not None:
                place = event.step if x is None else np.take(x, event.step, mode="clip")
                self.places.setdefault(str(event.kind), set()).add(float(place))

    def draw(self, scene: Scene) -> None:
        colour = self.style.colour
        for kind, places in self.places.items():
            x = np.clip(scene.x.fraction(sorted(places)), 0, 1)
            y = 1 - (6 + 22 * scene.event_rows) / scene.height
            scene.event_rows += 1
            look = Style(colour, marker=EVENT_MARKERS.get(kind, "circle"), width=1, alpha=0.45)
            scene.shape("line", [x[0], x[0]], [0, y], look)
            size = 9 if x.size < 10 else 6
            scene.shape("points", x, np.full(x.size, y), replace(look, alpha=1), size=size)
            text = kind if x.size == 1 else f"{kind} ×{x.size}"
            scene.note(x[0], y - 11 / scene.height, text, colour, "right" if x[0] < 0.6 else "left")
