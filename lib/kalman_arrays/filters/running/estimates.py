"""What every filter returns."""

import math
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from ...arguments import read_only
from ...arithmetic import Event
from ...limits import progress, require_room
from ...models.matrices import Frozen
from ...models.series import Measurements


class Estimates(Frozen):
    """The result of a filter: read-only float64 arrays, whatever the arithmetic.

    Shapes are for T steps, n states and p sensors. With many runs every array gains a leading runs axis.
    A state that the data do not yet determine is NaN, and so is everything after a recorded breakdown.
    A field with no meaning for the filter is None. Fields are formed when first asked for, and
    one that would take more than 4 GB is refused; the environment variable KALMAN_ARRAYS_MEMORY_GB sets
    another limit.

    Attributes
    ----------
    mean, cov : numpy.ndarray
        (T, n) and (T, n, n): x[k] given y[0] to y[k]. A smoother or a predictor puts its own estimate here.
    predicted_mean, predicted_cov : numpy.ndarray
        The same given y[0] to y[k-1], so entry 0 is the prior.
    information : numpy.ndarray
        (T, n, n): the inverse of `cov`. It is singular while the state is undetermined, and infinite
        at a step where `cov` is singular.
    gain : numpy.ndarray
        (T, n, p): ``mean = predicted_mean + gain @ innovation``. The column of a missing entry is zero.
    innovation, innovation_cov : numpy.ndarray
        (T, p) and (T, p, p): each measurement less its prediction, and the covariance of that difference.
    log_likelihood : float
        The sum of the log densities of the measured entries, each given all entries before it. An entry whose
        prediction has infinite variance, or none, adds nothing.
    events : tuple of Event
        Overflows, divisions by zero, negative variances and any recorded breakdown, over all runs.
    lam : numpy.ndarray
        (T,): the multiplier that a robust filter used at each step.
    rank : numpy.ndarray
        (T,): the displacement rank of a fast form.
    augmented : Estimates
        The estimates of the augmented state of a jump system.
    mode_probabilities : numpy.ndarray
        (T, N): the probability of each mode of a jump system.
    """

    mean: np.ndarray
    cov: np.ndarray
    predicted_mean: np.ndarray
    predicted_cov: np.ndarray
    information: np.ndarray
    gain: np.ndarray
    innovation: np.ndarray
    innovation_cov: np.ndarray
    log_likelihood: Any
    events: tuple[Event, ...]
    lam: np.ndarray
    rank: np.ndarray
    augmented: "Estimates"
    mode_probabilities: np.ndarray

    def __init__(self, **fields: Any) -> None:
        """Each field is a value, or a function of no arguments that forms it."""
        self._set(_fields={"events": (), **fields})

    def __getattr__(self, name: str) -> Any:
        if name not in _FIELDS:
            raise AttributeError(f"Estimates has no field {name!r}; it has {', '.join(_FIELDS)}.")
        value = _formed(self._fields.get(name))
        if isinstance(value, np.ndarray | np.generic):
            value = read_only(value) if isinstance(value, np.ndarray) and value.ndim else float(value)
        self._set(**{name: value})
        return value

    def __dir__(self) -> list[str]:
        return list(_FIELDS)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Estimates, **{name: getattr(self, name) for name in _FIELDS}), ()

    def __repr__(self) -> str:
        *runs, steps, n = self.mean.shape
        many = f"runs={runs[0]}, " if runs else ""
        return f"Estimates({many}steps={steps}, n={n}, events={len(self.events)})"


_FIELDS = tuple(Estimates.__annotations__)
_MATRICES = {"cov": "nn", "predicted_cov": "nn", "information": "nn", "gain": "np", "innovation_cov": "pp"}
_NEVER_MISSING = ("cov", "predicted_cov", "gain", "log_likelihood")
PER_RUN = frozenset({"mean", "predicted_mean", "innovation", "log_likelihood"})


@dataclass(frozen=True)
class Part:
    """The result for one group of runs, which share every field but those in `per_run`.

    A field is an array, or a function that forms it. Those in `per_run` have the runs on their last axis.
    """

    runs: np.ndarray
    fields: Mapping[str, np.ndarray | Callable[[], np.ndarray]]
    events: Sequence[Event] = ()
    per_run: Collection[str] = field(default=PER_RUN)


def assemble(parts: Sequence[Part], data: Measurements, **others: Any) -> Estimates:
    """Put the groups of runs back in the caller's order and shape. `others` become fields as they are."""

    def of_part(part: Part, name: str) -> np.ndarray:
        values = np.asarray(_formed(part.fields[name]))
        if name in _NEVER_MISSING and np.isnan(values).any() and not _explains_nan(part):
            warnings.warn(
                f"{name} holds NaN: forming it passed the limits of float64.", RuntimeWarning, stacklevel=5
            )
        if name in part.per_run:
            return np.moveaxis(values, -1, 0)
        return np.broadcast_to(values, (len(part.runs), *values.shape))

    @cache
    def states() -> int:
        return of_part(parts[0], "mean").shape[-1]

    def require_room_for(name: str) -> None:
        steps, p, runs = data.y.shape
        entries = math.prod(p if axis == "p" else states() for axis in _MATRICES[name])
        shared = len(parts) == 1 and name not in parts[0].per_run
        require_room(8 * entries * steps * (1 if shared else runs), f"the field {name}")

    def of_all(name: str) -> np.ndarray:
        if name in _MATRICES:
            require_room_for(name)
        if len(parts) == 1:
            values = of_part(parts[0], name)
            return values[0] if data.runs is None else values
        order = np.argsort(np.concatenate([part.runs for part in parts]))
        return np.concatenate([of_part(part, name) for part in parts])[order]

    progress.finish()
    events = dict.fromkeys(event for part in parts for event in part.events)
    in_order = tuple(sorted(events, key=lambda event: event.step or 0))
    return Estimates(**{name: partial(of_all, name) for name in parts[0].fields}, events=in_order, **others)


def _explains_nan(part: Part) -> bool:
    """Whether there was an event, or some state was undetermined."""
    means = (_formed(part.fields.get(name, 0.0)) for name in ("mean", "predicted_mean"))
    return bool(part.events) or any(np.isnan(mean).any() for mean in means)


def _formed(value: Any) -> Any:
    with np.errstate(all="ignore"):
        return value() if callable(value) else value
