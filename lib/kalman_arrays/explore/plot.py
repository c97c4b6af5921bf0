"""A pair of axes and the choice of their limits."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from .layers import Image, Layer
from .scene import Array, Axis, Scene
from .style import FigureError
from .text import number, text_width
from .ticks import round_ticks

Limits = tuple[float | None, float | None]
Ticks = Mapping[Any, str] | Iterable[float]

MAX_DECADES = 40


def flatten(items: Iterable[Any], kind: Any, needed: str) -> Iterator[Any]:
    """Open lists and generators, and drop None and False, so that ``show and Line(...)`` works."""
    for item in items:
        if isinstance(item, kind):
            yield item
        elif isinstance(item, list | tuple | Iterator):
            yield from flatten(item, kind, needed)
        elif item is not None and item is not False and item is not np.False_:
            raise FigureError(f"{needed}, but got {type(item).__name__}.")


class Plot:
    """Axes that hold layers, drawn in the order given.

    A limit that is not given (or is None) fits the data with every slider at its default, so the axes hold
    still during a drag. Ticks are values, or a mapping from value to text. `equal` gives both axes one
    scale, `height` is in pixels, `wide` takes a row to itself, and ``axes=False`` hides ticks and grid.
    """

    def __init__(
        self,
        *layers: Any,
        title: str = "",
        xlabel: str = "",
        ylabel: str = "",
        xlim: Limits | None = None,
        ylim: Limits | None = None,
        xlog: bool = False,
        ylog: bool = False,
        xticks: Ticks | None = None,
        yticks: Ticks | None = None,
        equal: bool = False,
        height: int | None = None,
        wide: bool = False,
        axes: bool = True,
    ) -> None:
        self.layers: list[Layer] = list(flatten(layers, Layer, "A Plot holds layers such as Line"))
        self.title, self.wide, self.axes = title, bool(wide), bool(axes)
        image = next((layer for layer in self.layers if isinstance(layer, Image)), None)
        if image:
            xlim, ylim = xlim or (image.x[0], image.x[1]), ylim or (image.y[0], image.y[1])
        self.equal = bool(equal or image)
        self.height = int(height or (300 if self.equal else 230))
        if self.equal and (xlog or ylog):
            raise FigureError("A Plot with equal scales cannot have a log axis.")
        bounded = [layer for layer in self.layers if not layer.endless]
        self.x = _Scale(
            [layer.x for layer in bounded], xlabel, xlim, xlog, xticks, margin=0.06 if equal else 0.015
        )
        self.y = _Scale([layer.y for layer in bounded], ylabel, ylim, ylog, yticks, margin=0.07)

    def scene(self, anchor: "Plot | None" = None) -> Scene:
        """Lay the plot out, with free limits fitted to the data of `anchor`."""
        anchor = anchor or self
        x, y = self.x.fit(anchor.x), self.y.fit(anchor.y)
        aspect = None
        if self.equal:
            width, height = abs(x[1] - x[0]), abs(y[1] - y[0])
            x, y = self.x.widen(x, height), self.y.widen(y, 0.6 * width)
            aspect = abs((y[1] - y[0]) / (x[1] - x[0]))
        rows = max(3, self.height // 36)
        axes = self.x.axis(x, anchor.x, 5, 10), self.y.axis(y, anchor.y, rows, rows)
        scene = Scene(*axes, self.title, self.height, aspect, self.wide, self.axes)
        if self.axes:
            scene.left = round(max([42, *(text_width(text) + 8 for _, text in scene.y.ticks)]))
        for layer in self.layers:
            layer.draw(scene)
        return scene


class _Scale:
    """One axis as its author asked for it, with the values that lie along it."""

    def __init__(
        self,
        values: list[Array],
        label: str,
        lim: Limits | None,
        log: bool,
        ticks: Ticks | None,
        margin: float,
    ) -> None:
        self.label, self.log, self.margin = label, bool(log), margin
        self.lim = (None, None) if lim is None else tuple(lim)
        given = [end for end in self.lim if end is not None]
        if len(self.lim) != 2 or not np.isfinite(given).all() or len(set(given)) < len(given):
            raise FigureError(f"Limits must be two different finite numbers, or None, but got {lim}.")
        if log and min(given, default=1) <= 0:
            raise FigureError(f"The limits of a log axis must be positive, but got {lim}.")
        if ticks is not None and not isinstance(ticks, Mapping):
            ticks = {value: number(value) for value in ticks}
        self.ticks = None if ticks is None else tuple((float(v), str(text)) for v, text in ticks.items())
        every = np.concatenate([np.empty(0), *values])
        self.values = every[(np.abs(every) < 1e300) & ((every > 0) | (not log))]

    def fit(self, anchor: "_Scale") -> tuple[float, float]:
        values = anchor.values if anchor.values.size and anchor.log == self.log else self.values
        forward, back = (np.log10, lambda v: 10.0**v) if self.log else (np.asarray, float)
        scaled = forward(np.append(values, [end for end in self.lim if end is not None]))
        low, high = (scaled.min(), scaled.max()) if scaled.size else (0.0, 1.0)
        low = low if self.lim[0] is None else forward(self.lim[0])
        high = high if self.lim[1] is None else forward(self.lim[1])
        if self.log and self.lim[0] is None:
            low = max(low, high - MAX_DECADES)
        flat = high - low <= 1e-12 * abs(high)
        pad = (0.5 if self.log else abs(high) / 2 or 1.0) if flat else self.margin * (high - low)
        start, end = self.lim
        return float(back(low - pad) if start is None else start), float(
            back(high + pad) if end is None else end
        )

    def widen(self, lim: tuple[float, float], least: float) -> tuple[float, float]:
        """Stretch free limits, so that a plot with equal scales is no sliver."""
        extra = max(least - (lim[1] - lim[0]), 0) / 2 if self.lim == (None, None) else 0
        return lim[0] - extra, lim[1] + extra

    def axis(self, lim: tuple[float, float], anchor: "_Scale", few: int, many: int) -> Axis:
        if self.ticks is not None:
            ticks = tuple(tick for tick in self.ticks if min(lim) <= tick[0] <= max(lim))
            return Axis(lim, self.log, self.label, ticks, ticks)
        whole = bool(anchor.values.size and np.all(anchor.values % 1 == 0) and abs(lim[1] - lim[0]) >= 2)
        return Axis(lim, self.log, self.label, *(round_ticks(lim, self.log, whole, n) for n in (few, many)))
