"""For which gamma an H-infinity filter exists."""

import decimal
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import checked_keywords
from ...arithmetic import FLOAT64, floats
from ...errors import Breakdown, ModelError
from ...limits import progress
from ...linalg.semidefinite import EPS
from ...models.matrices import require_type
from ...models.prior import Prior, require_prior
from ...models.series import Measurements, measurements
from ...models.state_space import StateSpace
from ..kalman.digits import carefully
from ..kalman.general import General
from ..running.watch import Watch
from .reading import read_L, read_steps
from .riccati import Recursion


class InfeasibleGamma(Breakdown, ModelError):
    """No filter meets the bound. That is both bad input and a failure at a step, and is caught as either."""


class GammaWatch(Watch):
    """A `Watch` that lets an `InfeasibleGamma` keep its class and its step."""

    def __exit__(self, *exception: Any) -> bool:
        error = exception[1]
        if not isinstance(error, InfeasibleGamma):
            return super().__exit__(*exception)
        self.step = error.step
        try:
            return super().__exit__(*exception)
        except Breakdown:
            return False


@checked_keywords
def smallest_gamma(
    model: StateSpace,
    prior: Prior,
    steps: int | None = None,
    *,
    L: ArrayLike | None = None,
    y: ArrayLike | None = None,
) -> float:
    """The smallest bound that any filter can meet over `steps` measurements; see `hinf_filter`.

    It is found by bisection on the existence test, to ten digits, and from above: the result is feasible.

    Parameters
    ----------
    model : StateSpace
    prior : Prior
    steps : int, optional
        Needed unless `y` or a time axis gives it. The result never falls as it grows.
    L : array_like, optional
        The combinations L x whose error counts. By default the identity.
    y : array_like, optional
        Measurements, of which only the length and the gaps matter. The result serves every run.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> round(ka.smallest_gamma(ka.StateSpace(1, 1, 0.01, 0.09), ka.Prior(0, 0.01), steps=20), 4)
    0.2924
    """
    require_type("model", model, StateSpace)
    require_prior(prior, model.n)
    L = read_L(L, model.n)
    data = None if y is None else measurements(y, model.p)
    steps = read_steps(data.steps if data and steps is None else steps, model._matrices | {"L": L})
    if data and data.steps != steps:
        raise ModelError(f"steps is {steps}, but y has {data.steps}. Give only one of them.")
    patterns = gap_patterns(data) if data else [np.zeros((steps, model.p, 1))]
    try:
        return max(_bisect(model, prior, L, gaps, 1e-10) for gaps in patterns)
    finally:
        progress.finish()


def gap_patterns(data: Measurements) -> list[np.ndarray]:
    """One run of zeros and NaN for each pattern of gaps."""
    return [np.where(np.isnan(data.y[:, :, runs[:1]]), np.nan, 0.0) for runs in data.groups()]


def require_feasible(
    model: StateSpace,
    prior: Prior,
    L: np.ndarray,
    gamma: float,
    gaps: list[np.ndarray],
    step: int | None = None,
) -> None:
    """Raise `InfeasibleGamma` unless the filter exists in float64, for each run of zeros and NaN in `gaps`.

    The error names `step`, or else the first step that fails.
    """
    failures = [k for y in gaps if (k := _failing_step(model, prior, L, gamma, y)) is not None]
    if not failures:
        return
    least = max(_remembered(model, prior, L.tobytes(), L.shape, y.tobytes()) for y in gaps)
    shown = decimal.Context(5, decimal.ROUND_CEILING).create_decimal(least)  # so that it can be typed back in
    raise InfeasibleGamma(
        f"gamma is {gamma:.9g}, and no filter can meet that bound. "
        f"The smallest feasible gamma over these {len(gaps[0])} steps is {float(shown):.5g}.",
        min(failures) if step is None else step,
    )


@lru_cache(maxsize=8)  # a slider asks again at every infeasible stop
def _remembered(model: StateSpace, prior: Prior, L: bytes, shape: tuple[int, ...], y: bytes) -> float:
    return _bisect(
        model, prior, np.frombuffer(L).reshape(shape), np.frombuffer(y).reshape(-1, model.p, 1), 2e-6
    )


def _failing_step(model: StateSpace, prior: Prior, L: np.ndarray, gamma: float, y: np.ndarray) -> int | None:
    """The first step at which the existence test fails in float64, if any."""
    return carefully(General, partial(_first_failure, model, prior, L, gamma, y))[0]


def _first_failure(
    model: StateSpace, prior: Prior, L: np.ndarray, gamma: float, y: np.ndarray, make: Callable[..., General]
) -> int | None:
    recursion = Recursion(model, prior, L, gamma, 1, FLOAT64, make)
    recursion.form.x = 0 * recursion.form.x
    u = None if model.B is None else np.zeros((model.B.shape[-1], 1))
    may_settle = model.steps is None and L.ndim == 2 and prior.cov is not None and not np.isnan(y).any()
    progress.begin_pass()
    with np.errstate(all="ignore"):
        for k in range(len(y)):
            progress.reach(k, len(y))
            before = floats(recursion.form.S)
            recursion.update(k, y[k])
            if not recursion.admits(k):
                return k
            recursion.predict(k, u)
            S = floats(recursion.form.S)
            if may_settle and (abs(S - before) <= 4 * EPS * abs(S).max(axis=1, keepdims=True)).all():
                break
    return None


def _bisect(model: StateSpace, prior: Prior, L: np.ndarray, y: np.ndarray, tolerance: float) -> float:
    def feasible(exponent: float) -> bool:
        return _failing_step(model, prior, L, 2.0**exponent, y) is None

    # Bracket the exponent, in strides that double, so that the units of L x cost little.
    low, high = -1.0, 1.0
    while not feasible(high):
        if high > 500:
            raise Breakdown("no gamma within the range of float64 is feasible: the error grows without bound")
        low, high = high, 2 * high
    while low < 0 and feasible(low):
        if low < -500:
            return 0.0
        low, high = 2 * low, low
    while high - low > tolerance:
        middle = (low + high) / 2
        low, high = (low, middle) if feasible(middle) else (middle, high)
    return 2.0**high
