"""What a `Plot` can hold.

A layer's `style` is a form of filter, a role or a colour (see `STYLES`). A form or role is labelled with
its name unless `label` says otherwise; ``label=""`` gives no label.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from contourpy import contour_generator
from numpy.typing import ArrayLike

from .scene import Array, Scene
from .style import DASHES, MARKERS, FigureError, one_of, style_named


def columns_of(owner: object, *values: ArrayLike) -> list[Array]:
    """Copies as 1-D arrays of one length. A number stands for a constant."""
    arrays: list[Array] = [np.squeeze(np.ma.filled(np.ma.asarray(v, dtype=float), np.nan)) for v in values]
    if len({a.shape for a in arrays if a.ndim}) > 1 or any(a.ndim > 1 for a in arrays):
        shapes = " and ".join(str(a.shape) for a in arrays)
        raise FigureError(f"{type(owner).__name__} needs 1-D arrays of one length, but got shapes {shapes}.")
    return [np.array(a, ndmin=1) for a in np.broadcast_arrays(*arrays)]


def pieces(*corners: ArrayLike) -> Array:
    """Many small paths as one, parted by NaN; each argument holds one corner of them all."""
    return np.column_stack(np.broadcast_arrays(*corners, np.nan)).ravel()


class Layer:
    """`x` and `y` hold the values that automatic limits must take in."""

    x: Array = np.empty(0)
    y: Array = np.empty(0)
    endless = False

    def __init__(self, style: str, label: str | None, **changes: Any) -> None:
        self.style = replace(style_named(style), **{k: v for k, v in changes.items() if v is not None})
        one_of("dash", self.style.dash, DASHES)
        one_of("marker", self.style.marker, MARKERS)
        self.label = self.style.name if label is None else str(label)

    def draw(self, scene: Scene) -> None:
        raise NotImplementedError

    def _place(self, scene: Scene) -> tuple[Array, Array]:
        return scene.x.fraction(self.x), scene.y.fraction(self.y)

    def _name(self, scene: Scene, kind: str) -> None:
        """Add the key, with a remark on whatever part of the data cannot be seen."""
        x, y = self._place(scene)
        remarks = [] if self.endless else [scene.departure(x, y, self.style)]
        if scene.y.log:
            if remarks == ["↓ off scale"] and not self.y[y < 0].any():
                remarks = ["↓ zero"]
            remarks.append("goes negative" if (self.y < 0).any() else "")
        if self.y.size and np.isnan(self.y).all():
            remarks.append("no values")
        remark = ", ".join(filter(None, remarks))
        if self.label:
            scene.key(kind, x, y, self.style, self.label, remark)
        elif remark and all(note["text"] != remark for note in scene.notes):
            high = "↑" in remark
            scene.note(1, 0.93 if high else 0.07, remark, self.style.colour, "left")


class Line(Layer):
    """A curve with a gap at each NaN. `markers` marks its points; `steps` holds each value until the next.

    An `endless` curve, such as a constraint, may leave the frame: it sets no limits and gets no remark.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        style: str = "blue",
        label: str | None = None,
        *,
        dash: str | None = None,
        width: float | None = None,
        alpha: float | None = None,
        markers: bool = False,
        steps: bool = False,
        endless: bool = False,
    ) -> None:
        super().__init__(style, label, dash=dash, width=width, alpha=alpha)
        self.x, self.y = columns_of(self, x, y)
        if steps:
            self.x, self.y = np.repeat(self.x, 2)[1:], np.repeat(self.y, 2)[:-1]
        self.markers, self.endless = markers, endless

    def draw(self, scene: Scene) -> None:
        x, y = self._place(scene)
        scene.shape("line", x, y, self.style)
        known = np.pad(~np.isnan(x + y), 1)
        # A value between two gaps has no segment to show it.
        dots = known[1:-1] & (self.markers | ~(known[:-2] | known[2:]))
        if dots.any():
            scene.shape("points", x[dots], y[dots], self.style, size=5.5 if self.markers else 3)
        self._name(scene, "line")


class Points(Layer):
    """Marks of `size` pixels."""

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        style: str = "blue",
        label: str | None = None,
        *,
        marker: str | None = None,
        size: float | None = None,
        alpha: float | None = None,
    ) -> None:
        super().__init__(style, label, marker=marker, alpha=alpha)
        self.x, self.y = columns_of(self, x, y)
        self.size = size or (8 if self.x.size <= 12 else 4)

    def draw(self, scene: Scene) -> None:
        scene.shape("points", *self._place(scene), self.style, size=self.size)
        self._name(scene, "points")


class Band(Layer):
    """The region between two curves. It has a label only if given one."""

    def __init__(
        self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, style: str = "blue", label: str = ""
    ) -> None:
        super().__init__(style, label, alpha=0.17)
        x, lower, upper = columns_of(self, x, lower, upper)
        self.x, self.y = np.tile(x, 2), np.concatenate([lower, upper])

    def draw(self, scene: Scene) -> None:
        x = scene.x.fraction(np.split(self.x, 2)[0])
        lower, upper = np.split(scene.y.fraction(np.maximum(self.y, 0) if scene.y.log else self.y), 2)
        runs = np.ma.clump_unmasked(np.ma.masked_invalid(x + lower + upper)) if x.size else []
        if runs:
            xs = np.concatenate([np.r_[x[run], x[run][::-1], np.nan] for run in runs])
            ys = np.concatenate([np.r_[lower[run], upper[run][::-1], np.nan] for run in runs])
            scene.shape("area", xs, ys, self.style)
        scene.key("area", x, upper, self.style, self.label)


class Bars(Layer):
    """Bars that rise from zero, or from the foot of a log axis. `width` is in units of x."""

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        style: str = "blue",
        label: str | None = None,
        *,
        width: float | None = None,
    ) -> None:
        super().__init__(style, label, alpha=0.85)
        self.tops = Points(x, y, style, label)
        gaps = np.diff(np.unique(self.tops.x))
        half = (width or 0.7 * (gaps.min() if gaps.size else 1)) / 2
        left, right = self.tops.x - half, self.tops.x + half
        self.x, self.y = pieces(left, left, right, right), pieces(0, self.tops.y, self.tops.y, 0)

    def draw(self, scene: Scene) -> None:
        x, y = self._place(scene)
        scene.shape("area", x, np.clip(y, -0.1, 1.1), self.style)
        self.tops._name(scene, "area")


class Stems(Layer):
    """Marks on stalks that rise from zero, or from the foot of a log axis."""

    def __init__(self, x: ArrayLike, y: ArrayLike, style: str = "blue", label: str | None = None) -> None:
        super().__init__(style, label, dash="solid", width=1.25)
        self.tops = Points(x, y, style, label, size=6)
        self.x, self.y = pieces(self.tops.x, self.tops.x), pieces(0, self.tops.y)

    def draw(self, scene: Scene) -> None:
        scene.shape("line", *self._place(scene), self.style)
        self.tops.draw(scene)


class Ellipse(Layer):
    """The points `sigmas` standard deviations from a mean. An indefinite covariance has none, and says so."""

    def __init__(
        self,
        mean: ArrayLike,
        cov: ArrayLike,
        style: str = "blue",
        label: str | None = None,
        *,
        sigmas: float = 1,
        fill: bool = True,
        dash: str | None = None,
    ) -> None:
        super().__init__(style, label, dash=dash)
        self.centre, P = np.array(mean, dtype=float).ravel(), np.asarray(cov, dtype=float)
        if self.centre.shape != (2,) or P.shape != (2, 2):
            raise FigureError(
                f"Ellipse needs a mean (2,) and a cov (2, 2), not {np.shape(mean)} and {P.shape}."
            )
        self.fill, self.fault = fill, ""
        if not (np.isfinite(P).all() and np.isfinite(self.centre).all()):
            self.fault = "not finite"
            return
        variances, directions = np.linalg.eigh(P / 2 + P.T / 2)
        if variances[0] < -1e-12 * abs(variances[1]):
            self.fault = "indefinite: no ellipse"
            return
        angle = np.linspace(0, 2 * np.pi, 65)
        radii = sigmas * np.sqrt(np.maximum(variances, 0))
        self.x, self.y = self.centre[:, None] + directions * radii @ np.array([np.cos(angle), np.sin(angle)])

    def draw(self, scene: Scene) -> None:
        x, y = self._place(scene)
        if self.fault:
            scene.key("line", x, y, self.style, self.label or "covariance", self.fault)
            return
        if self.fill:
            scene.shape("area", x, y, replace(self.style, alpha=0.1))
        scene.shape("line", x, y, self.style)
        self._name(scene, "line")


class Arrow(Layer):
    """An arrow from one point (x, y) to another, labelled at its head."""

    def __init__(
        self,
        start: ArrayLike,
        end: ArrayLike,
        style: str = "ink",
        label: str = "",
        *,
        dash: str | None = None,
    ) -> None:
        super().__init__(style, label, dash=dash)
        if np.size(start) != 2 or np.size(end) != 2:
            raise FigureError("Arrow needs two points, each (x, y).")
        self.x, self.y = np.column_stack(columns_of(self, start, end))

    def draw(self, scene: Scene) -> None:
        x, y = self._place(scene)
        dx, dy = x[1] - x[0], y[1] - y[0]
        if not np.hypot(dx, dy) > 0:
            return
        scene.shape("arrow", x, y, self.style)
        side = ("right" if dx > 0 else "left") if abs(dx) > abs(dy) else ("above" if dy > 0 else "below")
        scene.note(x[1], y[1], self.label, self.style.colour, side)
        if remark := scene.departure(x, y, self.style):
            scene.note(
                np.clip(x[1], 0.01, 1),
                np.clip(y[1], 0, 0.9),
                f"{self.label} {remark}",
                self.style.colour,
                "above",
            )


class Image(Layer):
    """A grey picture under the other layers, from black at ``levels[0]`` to white at ``levels[1]``.

    Pixel [row, column] is centred on x = column, y = row, with y downward, unless `extent` gives
    (left, right, bottom, top). `levels` is (0, 255) for integers and (0, 1) otherwise.
    """

    def __init__(
        self,
        pixels: ArrayLike,
        *,
        extent: tuple[float, float, float, float] | None = None,
        levels: tuple[float, float] | None = None,
    ) -> None:
        super().__init__("ink", "")
        values = np.asarray(pixels)
        if values.ndim != 2 or not values.size:
            raise FigureError(f"Image needs a 2-D array, but got shape {values.shape}.")
        black, white = levels or (0, 255 if values.dtype.kind in "iu" else 1)
        shades = np.nan_to_num((values.astype(float) - black) / (white - black))
        self.pixels = np.rint(255 * np.clip(shades, 0, 1)).astype(np.uint8)
        rows, columns = values.shape
        self.x, self.y = np.array(extent or (-0.5, columns - 0.5, rows - 0.5, -0.5), dtype=float).reshape(
            2, 2
        )

    def draw(self, scene: Scene) -> None:
        scene.shape("image", *self._place(scene), self.style, pixels=self.pixels, tint=False)


class Contours(Layer):
    """The curves on which z takes the given `levels`, where ``z[i, j]`` is the value at ``x[j], y[i]``."""

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        levels: ArrayLike,
        style: str = "grey",
        label: str = "",
    ) -> None:
        super().__init__(style, label, width=1, alpha=0.6)
        generator = contour_generator(x, y, np.ma.masked_invalid(z), line_type="ChunkCombinedNan")
        paths: list[Any] = [generator.lines(level)[0][0] for level in np.atleast_1d(levels)]
        gap = np.full((1, 2), np.nan)
        self.x, self.y = np.vstack([gap, *(np.vstack([path, gap]) for path in paths if path is not None)]).T

    def draw(self, scene: Scene) -> None:
        x, y = self._place(scene)
        scene.shape("line", x, y, self.style)
        scene.key("line", x, y, self.style, self.label)
