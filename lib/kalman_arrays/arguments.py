"""Checks on plain arguments, with messages that say what to change."""

import difflib
import numbers
import sys
from collections.abc import Collection
from typing import Any

import numpy as np

from .errors import ModelError


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value` if it is one of `allowed`; otherwise suggest the nearest."""
    if isinstance(value, str) and value in allowed:
        return value
    close = difflib.get_close_matches(str(value).lower(), list(allowed), n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ModelError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, allowed))}.{hint}")


def whole_number(name: str, value: Any, least: int | None = None, most: int | None = None) -> int:
    """Return `value` as an int, if it is a whole number within the bounds."""
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
    number = int(value) if whole else 0
    if whole and (least is None or number >= least) and (most is None or number <= most):
        return number
    bounds = "" if least is None else f", {least} or more" if most is None else f" from {least} to {most}"
    raise ModelError(f"{name} is {value!r}; it must be a whole number{bounds}.")


def real_array(name: str, value: Any, missing: bool = False) -> np.ndarray:
    """Copy `value` into a read-only float64 array.

    None, a mask and pandas' NA all become NaN, which is accepted only if `missing` is true.
    """
    if isinstance(value, np.ma.MaskedArray):
        value = np.where(np.ma.getmaskarray(value), None if value.dtype == object else np.nan, value.data)
    elif isinstance(value, list | tuple) and any(np.ma.isMaskedArray(row) for row in value):
        value = [real_array(name, row, missing) for row in value]
    try:
        found = np.asarray(value)
    except ValueError:
        raise ModelError(f"{name} has rows of unequal length; it must be a rectangular array.") from None
    if found.dtype == object:
        found = np.array([_real_entry(name, entry) for entry in found.flat]).reshape(found.shape)
    if found.dtype.kind not in "biuf":
        what = {"c": "complex numbers", "U": "text", "S": "text"}.get(
            found.dtype.kind, f"{found.dtype} values"
        )
        raise ModelError(f"{name} holds {what}; it must hold real numbers.")
    array = np.array(found, dtype=float, order="C")
    bad = np.isinf(array) if missing else ~np.isfinite(array)
    if bad.any():
        index = tuple(int(i) for i in np.argwhere(bad)[0])
        place = f"{name}[{', '.join(map(str, index))}]" if index else name
        needed = "finite, or NaN where it is missing" if missing else "a finite number"
        raise ModelError(f"{place} is {'None' if value is None else array[index]}; it must be {needed}.")
    return read_only(array)


def read_only(array: np.ndarray) -> np.ndarray:
    """Lock `array` against writing, and return it."""
    array.flags.writeable = False
    return array


def _real_entry(name: str, entry: Any) -> float:
    if entry is None or entry is np.ma.masked or entry is getattr(sys.modules.get("pandas"), "NA", None):
        return np.nan
    if isinstance(entry, str | bytes):
        raise ModelError(f"{name} holds text ({entry!r}); it must hold real numbers.")
    if isinstance(entry, complex | np.complexfloating):
        raise ModelError(f"{name} holds complex numbers; it must hold real numbers.")
    try:
        return float(entry)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} holds a {type(entry).__name__}; it must hold real numbers.") from None
