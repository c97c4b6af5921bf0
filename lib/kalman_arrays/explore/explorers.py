"""An explorer: controls, and a function that draws a frame for each of their settings."""

import base64
import html
import itertools
import json
import math
import os
import re
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .controls import Control, Slider
from .drawing import png
from .frame import TONES, Frame
from .packing import pack
from .style import FigureError

MAX_FRAMES = 2000
MAX_PAGE_BYTES = 1_500_000

# NumPy and Python report these slips of the pen as ValueError too.
_SLIP = re.compile(r"broadcast|mismatch|unpack|shape|dimension|truth value|format code|could not convert")
_page_bytes: dict[str, int] = {}  # the book runs each page in a kernel of its own

Setting = tuple[int, ...]  # the position of each control


class Explorer:
    """Made by `explorer`. Display it, or call it with any of its arguments to get that `Frame`."""

    def __init__(self, function: Callable[..., Frame], controls: dict[str, Control], alt: str) -> None:
        self.function, self.controls, self.alt = function, controls, alt
        self.name = function.__name__.strip("<>")
        self.default: Setting = tuple(control.default for control in controls.values())
        self._outcome = lru_cache(maxsize=256)(self._attempt)
        # IPython swallows errors raised during display, so whatever can fail is done here.
        first = self._outcome(self.default)
        if isinstance(first, Exception):
            raise first
        self._png = png(first)
        self._in_book = os.environ.get("KALMAN_ARRAYS_HOME") == "book"
        if self._in_book:
            _claim_page_space(self.name, len(self.html))

    def __call__(self, **values: Any) -> Frame:
        return self.function(**(self._values(self.default) | values))

    def settings(self) -> list[Setting]:
        return list(itertools.product(*(range(len(control.values)) for control in self.controls.values())))

    def failures(self) -> list[tuple[dict[str, Any], Exception]]:
        """Run every setting, and list those that fail numerically."""
        outcomes = ((setting, self._outcome(setting)) for setting in self.settings())
        return [(self._values(setting), error) for setting, error in outcomes if isinstance(error, Exception)]

    def view(self, setting: Setting) -> dict[str, Any]:
        """What the browser draws at one setting."""
        frame = self._outcome(setting)
        if isinstance(frame, Exception):
            return failure_view(f"No result at this setting: {str(frame) or type(frame).__name__}")
        pairs = zip(self.controls.values(), setting, strict=True)
        anchor = self._outcome(tuple(c.default if isinstance(c, Slider) else at for c, at in pairs))
        if isinstance(anchor, Exception):
            anchor = self._outcome(self.default)
        assert isinstance(anchor, Frame)
        with np.errstate(all="ignore"):
            panels = [{"html": p} if isinstance(p, str) else p for p in frame.lay_out(anchor)]
        return {"panels": panels, "verdict": frame.verdict, "colour": TONES[frame.tone]}

    def describe(self) -> dict[str, Any]:
        controls = [control.describe(name) for name, control in self.controls.items()]
        return {"name": self.name, "alt": self.alt, "controls": controls}

    @cached_property
    def html(self) -> str:
        """The explorer with all its frames, for a page that loads `assets.page_assets`."""
        frames = base64.b64encode(pack(map(self.view, self.settings()))).decode()
        return (
            f'<div class="ka-explorer" data-explorer="{html.escape(json.dumps(self.describe()))}" '
            f'data-frames="{frames}"><p class="ka-waiting">{html.escape(self.alt)}</p></div>'
        )

    def _values(self, setting: Setting) -> dict[str, Any]:
        return {name: c.values[at] for (name, c), at in zip(self.controls.items(), setting, strict=True)}

    def _attempt(self, setting: Setting) -> Frame | Exception:
        values = self._values(setting)
        try:
            with np.errstate(all="ignore"):
                frame = self.function(**values)
        except Exception as error:
            slip = type(error) is ValueError and _SLIP.search(str(error))
            if isinstance(error, ArithmeticError | ValueError | np.linalg.LinAlgError) and not slip:
                return error
            error.add_note(f"In the explorer {self.name}, at {values}.")
            raise
        if not isinstance(frame, Frame):
            raise FigureError(f"The explorer {self.name} must return a Frame, not {type(frame).__name__}.")
        return frame

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data: dict[str, Any] = {"image/png": base64.b64encode(self._png).decode(), "text/plain": self.alt}
        if self._in_book:
            data["text/html"] = self.html
        else:
            from .widget import widget_bundle  # the book needs no widgets

            data = widget_bundle(self) | data
        return data, {"image/png": {"alt": self.alt}}


def explorer(*, alt: str, **controls: Control) -> Callable[[Callable[..., Frame]], Explorer]:
    """Decorate a function that takes one argument for each control and returns a `Frame`.

    `alt` describes the picture to a reader who cannot see it. In JupyterLab the function runs when a control
    moves; for the web book it runs at every setting, of which there may be at most `MAX_FRAMES`. Where it
    raises ArithmeticError, LinAlgError or ValueError, the frame shows the message, but the default setting
    must succeed.
    """
    if not alt.strip() or not controls:
        raise FigureError("An explorer needs a text alternative, alt, and at least one control.")
    for name, control in controls.items():
        if not isinstance(control, Control):
            raise FigureError(f"{name} must be a Slider, Choice or Toggle, but is {type(control).__name__}.")
    sizes = [len(control.values) for control in controls.values()]
    if math.prod(sizes) > MAX_FRAMES:
        raise FigureError(
            f"These controls have {' × '.join(map(str, sizes))} = {math.prod(sizes)} settings; "
            f"an explorer may have {MAX_FRAMES}. Give them fewer values, or make two explorers."
        )
    return lambda function: Explorer(function, controls, alt)


def failure_view(message: str) -> dict[str, Any]:
    return {"panels": None, "verdict": message, "colour": TONES["bad"]}


def _claim_page_space(name: str, size: int) -> None:
    sizes = _page_bytes | {name: _page_bytes.get(name, 0) + size}
    if sum(sizes.values()) > MAX_PAGE_BYTES:
        listed = ", ".join(f"{name} {size // 1000} kB" for name, size in sizes.items())
        raise FigureError(
            f"The frames on this page pass {MAX_PAGE_BYTES // 1000} kB: {listed}. "
            "Use fewer settings or fewer points."
        )
    _page_bytes.update(sizes)
