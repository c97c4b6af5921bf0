"""Reading measurements and inputs.

Inside the library a series has the shape (steps, entries, runs), so that one step of many runs is a matrix
with a column for each run.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arguments import real_array
from ..errors import ModelError


@dataclass(frozen=True)
class Measurements:
    """The measurements of one or more runs."""

    y: np.ndarray  # (steps, p, runs), NaN where missing
    runs: int | None  # None if the caller gave no runs axis

    @property
    def steps(self) -> int:
        return len(self.y)

    def groups(self) -> list[np.ndarray]:
        """The runs, gathered by their pattern of gaps. Runs with one pattern share their covariances."""
        missing = np.isnan(self.y)
        if (missing == missing[:, :, :1]).all():
            return [np.arange(self.y.shape[2])]
        by_pattern: dict[bytes, list[int]] = {}
        for run in range(self.y.shape[2]):
            by_pattern.setdefault(missing[:, :, run].tobytes(), []).append(run)
        return [np.array(runs) for runs in by_pattern.values()]


def measurements(y: Any, p: int) -> Measurements:
    """Read y, of shape (T,), (T, p) or (runs, T, p)."""
    series, runs = _series("y", real_array("y", y, missing=True), p, "row of H")
    return Measurements(series, runs)


def inputs(u: Any, B: np.ndarray | None, steps: int, runs: int | None) -> np.ndarray | None:
    """Read u for a model with input matrix B. Runs may share one input."""
    if u is None and B is None:
        return None
    if B is None:
        raise ModelError("u was given, but the model has no B to carry it. Give B, or leave u out.")
    if u is None:
        raise ModelError(
            "the model has an input matrix B, but u is missing. Give u, with zeros for no input."
        )
    series, own_runs = _series("u", real_array("u", u), B.shape[-1], "column of B")
    if len(series) != steps:
        raise ModelError(f"u has {len(series)} steps; it must have {steps}, one for each measurement.")
    if own_runs not in (None, runs):
        needed = "no runs axis" if runs is None else f"{runs} runs, or no runs axis"
        raise ModelError(f"u has {own_runs} runs; it must have {needed}.")
    return np.broadcast_to(series, (*series.shape[:2], runs or 1))


def _series(name: str, values: np.ndarray, width: int, each: str) -> tuple[np.ndarray, int | None]:
    shape = values.shape
    if values.size == 0:
        raise ModelError(f"{name} is empty, with shape {shape}; it needs at least one step.")
    if values.ndim < 2 and width == 1:
        values = values.reshape(-1, 1)
    if values.ndim not in (2, 3) or values.shape[-1] != width:
        hint = ""
        if shape == (width,):
            hint = f" For a single step write [{name}]."
        elif len(shape) in (2, 3) and shape[-2] == width:
            hint = " It looks transposed: time comes before the entries."
        elif len(shape) == 2 and width == 1:
            hint = f" If its rows are runs, write {name}[:, :, None]."
        raise ModelError(
            f"{name} has shape {shape}; it must be (T, {width}) or (runs, T, {width}), "
            f"with an entry for each {each}.{hint}"
        )
    if values.ndim == 2:
        return values[:, :, None], None
    return np.moveaxis(values, 0, -1), len(values)
