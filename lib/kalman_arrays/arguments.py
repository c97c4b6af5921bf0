"""Checks on plain arguments, with messages that say what to change."""

import difflib
import functools
import inspect
import numbers
import sys
from collections.abc import Callable, Collection
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .errors import ModelError, UnknownKeyword

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def checked_keywords(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Make `function` answer a misspelt keyword by suggesting the nearest that it has."""
    known = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    title = function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def checked(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        for name in keywords:
            if name not in known:
                raise UnknownKeyword(
                    f"{title} has no argument {name!r}; it takes {', '.join(known)}.{_nearest(name, known)}"
                )
        return function(*arguments, **keywords)

    return checked


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value` if it is one of `allowed`; otherwise suggest the nearest."""
    if isinstance(value, str) and value in allowed:
        return value
    hint = _nearest(str(value), allowed)
    raise ModelError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, allowed))}.{hint}")


def flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ModelError(f"{name} is {value!r}; it must be True or False.")
    return bool(value)


def number(name: str, value: Any) -> float:
    """Return `value` as a float, if it is one finite real number."""
    found = real_array(name, value)
    if found.size != 1:
        raise ModelError(f"{name} has shape {found.shape}; it must be a single number.")
    return found.item()


def whole_number(name: str, value: Any, least: int | None = None, most: int | None = None) -> int:
    """Return `value` as an int, if it is a whole number within the bounds."""
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
    found = int(value) if whole else 0
    if whole and (least is None or found >= least) and (most is None or found <= most):
        return found
    bounds = "" if least is None else f", {least} or more" if most is None else f" from {least} to {most}"
    raise ModelError(f"{name} is {value!r}; it must be a whole number{bounds}.")


def real_array(name: str, value: Any, missing: bool = False) -> np.ndarray:
    """Copy `value` into a read-only float64 array.

    None, a mask and pandas' NA all become NaN, which is accepted only if `missing` is true.
    """
    if isinstance(value, np.ma.MaskedArray):
        entries = value.data if value.dtype.kind in "biuf" else value.data.astype(object)
        value = np.where(np.ma.getmaskarray(value), np.nan, entries)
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


def _nearest(word: str, allowed: Collection[str]) -> str:
    by_lower_case = {name.lower(): name for name in allowed}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""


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
