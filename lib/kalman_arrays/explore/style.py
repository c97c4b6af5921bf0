"""One colour, dash and name for each form of filter, throughout the book."""

import re
from dataclasses import dataclass

from .assets import STATIC


class FigureError(Exception):
    """A figure was declared wrongly. Unlike a numerical failure, this is never shown as a frame."""


@dataclass(frozen=True)
class Style:
    colour: str
    name: str = ""
    dash: str = "solid"
    marker: str = "circle"
    width: float = 2.0
    alpha: float = 1.0


# The style sheet gives each colour for the light theme first, then for the dark one.
COLOURS = dict(reversed(re.findall(r"--ka-(\w+): (#\w{6})", (STATIC / "ka-figure.css").read_text("utf-8"))))

DASHES = {
    "solid": (),
    "dashed": (6, 4),
    "dotted": (2, 3),
    "long": (11, 4),
    "dashdot": (8, 3, 2, 3),
    "dashdotdot": (8, 3, 2, 3, 2, 3),
    "short": (4, 2),
}

# Bokeh's names, with Matplotlib's.
MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "d",
    "triangle": "^",
    "inverted_triangle": "v",
    "x": "x",
    "cross": "+",
    "star": "*",
}

# Hues after Okabe and Ito, and Tol. Forms whose colours some readers confuse differ in dash and marker.
FORMS = {
    "conventional": Style("red", "conventional"),
    "joseph": Style("orange", "Joseph", "dashed", "square"),
    "information": Style("purple", "information", "dashdot", "diamond"),
    "information_inverse": Style("wine", "information (inverse)", "dotted", "cross"),
    "square_root": Style("blue", "square root", "solid", "square"),
    "square_root_information": Style("sky", "square-root information", "dashed", "triangle"),
    "ud": Style("olive", "UD", "dashdotdot", "inverted_triangle"),
    "paige": Style("indigo", "Paige", "short", "star"),
    "fast": Style("green", "fast array", "long", "diamond"),
}
ROLES = {
    "truth": Style("ink", "truth", width=1.25),
    "reference": Style("grey", "reference", width=6, alpha=0.35),
    "measurements": Style("grey", "measurements", width=1, alpha=0.7),
    "estimate": Style("blue", "estimate"),
}
STYLES = {name: Style(name) for name in COLOURS if name not in ("paper", "grid")} | ROLES | FORMS


def one_of(what: str, name: str, known: dict) -> str:
    if name not in known:
        raise FigureError(f"Unknown {what} {name!r}; choose from {', '.join(known)}.")
    return name


def style_named(name: str) -> Style:
    return STYLES[one_of("style", name, STYLES)]
