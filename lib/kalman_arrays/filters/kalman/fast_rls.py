"""Fast recursive least squares: the fast array when psi is the down shift Z, which is singular."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import checked_keywords, choice, real_array, whole_number
from ...arithmetic import FLOAT64, Arithmetic, Array, floats
from ...errors import Breakdown, ModelError
from ...limits import require_room
from ...linalg.hyperbolic import ROTATIONS, sweep
from ...models.series import measurements
from ..running.belief import over_time
from ..running.estimates import Estimates, Part, assemble
from ..running.limits import STEP_OVERHEAD
from ..running.options import check_options
from ..running.watch import Watch, constant

SIGNS = np.array([1.0, 1.0, -1.0])


def rls_step(
    Reh: Array, Kb: Array, L: Array, H: Array, F: Array, rotation: str = "mixed"
) -> tuple[Array, ...]:
    """One step for n taps, in O(n). H is the row of the latest n + 1 inputs, and F is a scalar.

    ::

          +       +  -
        [ Reh     H L ]             [ Reh+   0  ]
        [ Z Kb    L   ]  Theta  =   [ Kb+    L+ ]        then L+ is multiplied by F

    F is a multiple of the identity, so Kp = F Kb needs no rows of its own. The last entry of Kb is zero in
    exact arithmetic, and so shows how much rounding error there is.
    """
    A = np.block([[Reh, H @ L], [np.vstack([np.zeros((1, 1)), Kb[:-1]]), L]])
    sweep(A, SIGNS, 1, rotation)
    return A[:1, :1], A[1:, :1], F * A[1:, 1:]


def rls_start(taps: int, forgetting: float, delta: float) -> tuple[np.ndarray, ...]:
    """Reh, Kb and L one step before the first input, in float64."""
    L = np.zeros((taps + 1, 2))
    L[0, 0], L[-1, 1] = np.sqrt(delta * forgetting), np.sqrt(delta) * forgetting ** ((taps + 1) / 2)
    return np.ones((1, 1)), np.zeros((taps + 1, 1)), L


@checked_keywords
def fast_rls(
    u: ArrayLike,
    y: ArrayLike,
    taps: int,
    *,
    forgetting: float = 1.0,
    delta: float = 1.0,
    rotation: str = "mixed",
    arithmetic: Arithmetic = FLOAT64,
    on_breakdown: str = "raise",
) -> Estimates:
    """Fit y[k] = x[0] u[k] + x[1] u[k-1] + ... by recursive least squares, in O(taps) a step.

    With f = `forgetting` and no input before step 0, the estimate at step k minimises::

        sum over j <= k of  f^(k-j) (y[j] - H[j] x)^2   +   f^k x' inv(P0) x
        H[j] = [u[j], u[j-1], ...]        P0 = delta diag(f, f^2, ..., f^taps)

    That P0 makes the displacement rank 2. With f < 1 rounding errors grow like f^-k, even in float64, until
    a hyperbolic rotation fails.

    Parameters
    ----------
    u : array_like
        (T,): the input.
    y : array_like
        (T,) or (runs, T, 1): the output, with no gaps.
    taps : int
    forgetting : float
        Above 0, and at most 1.
    delta : float
        Positive. The larger it is, the less the estimate is drawn towards zero.
    rotation, arithmetic, on_breakdown
        As in `kalman_filter`.

    Returns
    -------
    Estimates
        `mean` holds the taps, and `cov` the inverse of the matrix of the cost above. There is no likelihood.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.fast_rls(u=[1, 2, 0, 1], y=[3, 5, -2, 3], taps=2, delta=1e6).mean[-1].round(4)
    array([ 3., -1.])
    """
    check_options(arithmetic, on_breakdown)
    choice("rotation", rotation, ROTATIONS)
    rows = regressors(u, whole_number("taps", taps, 1) + 1)
    forgetting, delta = read_weights(forgetting, delta)
    data, n = measurements(real_array("y", y), 1), rows.shape[1] - 1
    T, _, runs = data.y.shape
    if len(rows) != T:
        raise ModelError(f"u has {len(rows)} steps; it must have {T}, one for each entry of y.")

    require_room(T * (STEP_OVERHEAD + 8 * n * (5 + runs)), f"the record of {T:,} steps of {n} taps")
    first = rls_start(n, forgetting, delta)
    past: list[tuple[Array, ...]] = []
    with Watch(on_breakdown, T) as watch:
        Reh, Kb, L = (
            constant(name, M, arithmetic) for name, M in zip(("Reh", "Kb", "L"), first, strict=True)
        )
        F, x = constant("F", np.array(forgetting**-0.5), arithmetic), arithmetic.zeros(n, runs)
        for k in range(T):
            watch.step, before, change = k, x, L
            H = constant("u", rows[k, None], arithmetic)
            Reh, Kb, L = rls_step(Reh, Kb, L, H, F, rotation)
            e = constant("y", data.y[k], arithmetic) - H[:, :n] @ x
            x = x + Kb[:n] @ (e / Reh)
            if not np.isfinite(floats(x)).all():
                raise Breakdown("the estimate is no longer finite")
            past.append((x, before, e, Reh, Kb, change))

    def covs(filtered: bool) -> Iterator[np.ndarray]:
        P = np.diag(delta * forgetting ** np.arange(2, n + 2))
        for *_, Kb, L in past:
            Kb, L = floats(Kb)[:n], floats(L)[:n]
            P = np.pad(P[:-1, :-1], (1, 0)) + (L * SIGNS[1:]) @ L.T
            yield P - Kb @ Kb.T if filtered else P

    fields = {
        "mean": lambda: over_time([floats(step[0]) for step in past], T, (n, runs)),
        "predicted_mean": lambda: over_time([floats(step[1]) for step in past], T, (n, runs)),
        "innovation": lambda: over_time([floats(step[2]) for step in past], T, (1, runs)),
        "innovation_cov": lambda: over_time([floats(Reh) ** 2 for *_, Reh, _, _ in past], T, (1, 1)),
        "gain": lambda: over_time([floats(Kb)[:n] / floats(Reh) for *_, Reh, Kb, _ in past], T, (n, 1)),
        "cov": lambda: over_time(list(covs(filtered=True)), T, (n, n)),
        "predicted_cov": lambda: over_time(list(covs(filtered=False)), T, (n, n)),
        "rank": lambda: over_time([np.array(L.shape[1]) for *_, L in past], T, ()),
    }
    return assemble([Part(np.arange(runs), fields, watch.events)], data)


def regressors(u: ArrayLike, width: int) -> np.ndarray:
    """The rows [u[k], u[k-1], ...], with zeros for the time before step 0."""
    signal = real_array("u", u)
    if signal.ndim > 2 or signal.size == 0 or signal.size != len(np.atleast_1d(signal)):
        raise ModelError(f"u has shape {signal.shape}; it must be (T,), with one number for each step.")
    padded = np.concatenate([np.zeros(width - 1), signal.ravel()])
    return np.lib.stride_tricks.sliding_window_view(padded, width)[:, ::-1]


def read_weights(forgetting: float, delta: float) -> tuple[float, float]:
    """Check the forgetting factor and the size of the prior."""
    f, d = real_array("forgetting", forgetting), real_array("delta", delta)
    if f.ndim or not 0 < f <= 1:
        raise ModelError(f"forgetting is {forgetting!r}; it must be a number above 0, and at most 1.")
    if d.ndim or not d > 0:
        raise ModelError(f"delta is {delta!r}; it must be a positive number.")
    return float(f), float(d)
