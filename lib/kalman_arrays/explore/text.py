"""Labels and numbers as text. The only markup is ``_{subscript}`` and ``^{superscript}``."""

import html
import math
import re
from numbers import Integral, Real

import numpy as np

SCRIPT = re.compile(r"([_^])\{([^{}]*)\}")


def rich(text: str) -> str:
    """The label as HTML."""

    def tag(match: re.Match[str]) -> str:
        name = "sub" if match[1] == "_" else "sup"
        return f"<{name}>{match[2]}</{name}>"

    return SCRIPT.sub(tag, html.escape(text))


def text_width(text: str) -> float:
    """A generous guess, in pixels, at the width of a label in whatever font the page has."""
    return 6.9 * len(SCRIPT.sub(r"\2", text))


def number(value: object, digits: int = 3) -> str:
    """A number as a label, to so many significant digits: 0.25, 1469, 1.5×10^{−8}, ∞."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return str(value).replace("-", "−")
    x = float(value) + 0.0  # turns -0 into 0
    if math.isnan(x):
        return "NaN"
    if math.isinf(x):
        text = "∞" if x > 0 else "-∞"
    elif x == 0 or 1e-3 <= abs(x) < 1e5:
        text = f"{x:.0f}" if abs(x) >= 10 ** (digits - 1) else f"{x:.{digits}g}"
    else:
        mantissa, exponent = f"{x:.{digits - 1}e}".split("e")
        factor = f"{float(mantissa):.{digits}g}×"
        text = {"1×": "", "-1×": "-"}.get(factor, factor) + f"10^{{{int(exponent)}}}"
    return text.replace("-", "−")


def formatted(value: object, format: object, digits: int = 3) -> str:
    """Apply a function, or a template such as ``"{:.2f} m"``, or with neither, `number`."""
    if callable(format):
        return str(format(value))
    if isinstance(format, str):
        return re.sub(r"^-(?=\d)", "−", format.format(value) if "{" in format else f"{value:{format}}")
    return number(value, digits)
