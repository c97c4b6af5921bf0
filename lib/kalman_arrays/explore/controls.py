"""Controls. Each runs over an explicit list of values, so that the book can compute every frame."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .style import FORMS, FigureError
from .text import formatted


class Control:
    kind = ""

    def __init__(self, label: str, values: list[Any], texts: list[str], default: Any) -> None:
        if len(values) < 2:
            raise FigureError(f"The control {label!r} needs at least two values.")
        self.label, self.values, self.texts = label, values, texts
        self.default = 0 if default is None else self.index(default)
        self.marks: list[tuple[int, str]] = []

    def index(self, wanted: Any) -> int:
        """The position of a value, or of its text; a number may be off by rounding."""
        for place, value in enumerate(self.values):
            if value is wanted or np.array_equal(value, wanted):
                return place
        for place, value in enumerate(self.values):
            if isinstance(value, Real) and isinstance(wanted, Real) and math.isclose(value, wanted):
                return place
        if isinstance(wanted, str) and wanted in self.texts:
            return self.texts.index(wanted)
        raise FigureError(f"{wanted!r} is not a value of {self.label!r}, which has {', '.join(self.texts)}.")

    def describe(self, name: str) -> dict[str, Any]:
        """What the browser needs. A link names a value by its key."""
        keys = [
            f"{value:.10g}" if isinstance(value, Real) else value if isinstance(value, str) else text
            for value, text in zip(self.values, self.texts, strict=True)
        ]
        look = {"kind": self.kind, "label": self.label, "texts": self.texts, "marks": self.marks}
        return look | {"name": name, "keys": keys, "default": self.default}


class Slider(Control):
    """A slider with one stop for each value, evenly spaced: ``[0, *np.logspace(-2, 2, 9), np.inf]`` will do.

    `format` is a template such as ``"{} bits"``, or a function. `marks` names values under the track.
    """

    kind = "slider"

    def __init__(
        self,
        label: str,
        values: Iterable[Any],
        default: Any = None,
        *,
        format: Any = None,
        marks: Mapping[Any, str] | None = None,
    ) -> None:
        stops = [value.item() if isinstance(value, np.generic) else value for value in values]
        if all(isinstance(stop, float) for stop in stops):
            # A zero that np.arange missed by rounding lies between stops of opposite sign.
            for i in range(1, len(stops) - 1):
                if stops[i - 1] * stops[i + 1] < 0 and abs(stops[i]) < 1e-12 * abs(stops[i + 1]) < math.inf:
                    stops[i] = 0.0
        # Use as few digits as tell the stops apart.
        for digits in range(3, 17):
            texts = [formatted(value, format, digits) for value in stops]
            if len(set(texts)) == len(texts):
                break
        super().__init__(label, stops, texts, default)
        self.marks = [(self.index(value), str(text)) for value, text in (marks or {}).items()]


class Choice(Control):
    """One of several options: a list of values, or a mapping from the text shown to the value."""

    kind = "choice"

    def __init__(self, label: str, options: Mapping[str, Any] | Iterable[Any], default: Any = None) -> None:
        if not isinstance(options, Mapping):
            options = {
                FORMS[v].name if isinstance(v, str) and v in FORMS else formatted(v, None): v for v in options
            }
        super().__init__(label, list(options.values()), [str(text) for text in options], default)


class Toggle(Control):
    """A check box."""

    kind = "toggle"

    def __init__(self, label: str, default: bool = False) -> None:
        super().__init__(label, [False, True], ["off", "on"], bool(default))
