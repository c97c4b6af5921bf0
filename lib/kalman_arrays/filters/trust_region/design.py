"""`trs_design`: the gain of the trust-region filter of Façanha, Costa Filho and Barreto (2019)."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import choice, whole_number
from ...arithmetic import FLOAT64, Arithmetic, floats
from ...errors import Breakdown, ModelError
from ...linalg import inverse
from ...linalg.semidefinite import square_factor
from ...linalg.solvers import symmetric
from ...linalg.subspaces import cleaned
from ...models.matrices import require_type
from ...models.prior import Prior, require_prior
from ...models.state_space import StateSpace
from ..kalman.constants import Schedule
from ..running.options import check_options
from ..running.watch import constant
from .existence import GammaWatch, require_feasible
from .programme import corner_step, corrected_gain, placed_gain, published_gain
from .reading import number, read_gamma, read_L, require_finite
from .report import TrustRegionDesign

VARIANTS = ("published", "measured", "place")


def trs_design(
    model: StateSpace,
    mu: float = 0.0,
    horizon: int = 2,
    *,
    variant: str = "published",
    prior: Prior | None = None,
    gamma: float | None = None,
    L: ArrayLike | None = None,
    arithmetic: Arithmetic = FLOAT64,
    on_breakdown: str = "raise",
) -> TrustRegionDesign:
    """Design a fixed gain from a few steps of the Riccati recursion, each with mu added to its information.

    Parameters
    ----------
    model : StateSpace
        Constant, with R nonsingular. Q may be singular.
    mu : float
        The trust-region multiplier, in units of 1 / state^2. At 0 the gain is the Kalman filter's at
        measurement number `horizon`. A negative value is computed too, though no radius matches it.
    horizon : int
    variant : {"published", "measured", "place"}
        "published" adds mu I, as if one more sensor saw the whole state, and keeps what the real sensors can
        do of the resulting correction. "measured" adds mu only in the directions that H sees, which is a
        Kalman filter with a smaller R. "place" gives the filter the poles that "published" asks for.
    prior : Prior, optional
        Only its cov is used. By default G Q G', as for a state known exactly one step earlier.
    gamma : float, optional
        Design for H-infinity. "published" and "place" follow the monograph: they give a gain for any gamma,
        and it need not meet the bound. "measured" is corrected: at mu = 0, the gain of `hinf_filter`.
        No frozen gain inherits the bound, so measure it with `worst_case`.
    L : array_like, optional
        With gamma: the combinations L x whose error counts. By default the identity.
    arithmetic, on_breakdown
        As in `kalman_filter`. Poles are placed in float64, and the gain is then rounded.

    Returns
    -------
    TrustRegionDesign

    Warns
    -----
    RuntimeWarning
        If the filter is unstable, as a short horizon or a large mu can make it.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> design = ka.trs_design(ka.StateSpace(F=1, H=1, Q=0.01, R=0.09), mu=10, horizon=2)
    >>> design.gain.round(4), round(design.condition, 4)
    (array([[0.2782]]), 4.7703)
    """
    require_type("model", model, StateSpace)
    mu, horizon = number("mu", mu), whole_number("horizon", horizon, 1)
    choice("variant", variant, VARIANTS)
    check_options(arithmetic, on_breakdown)
    if gamma is None and L is not None:
        raise ModelError("L belongs to an H-infinity design. Give gamma too, or leave L out.")
    gamma, L, n = None if gamma is None else read_gamma(gamma), read_L(L, model.n), model.n
    F, H, W, Ri = _constant_matrices(model, L)
    prior = Prior(np.zeros(n), W) if prior is None else prior
    require_prior(prior, n)
    start = require_finite(prior, "the recursion for the gain")

    Hplus = _right_inverse(H)
    unseen = cleaned(np.eye(n) - Hplus @ H, np.ones((n, n)))
    penalty = np.zeros((n, n)) if gamma is None else (L / gamma).T @ (L / gamma)
    shift = mu * (np.eye(n) - unseen if variant == "measured" else np.eye(n)) - penalty
    M = symmetric(H.T @ Ri @ H + shift)

    K, G11, P = np.full(H.T.shape, np.nan), np.full((n, n), np.nan), np.full((n, n), np.nan)
    with GammaWatch(on_breakdown) as watch:
        if gamma is not None and variant == "measured":
            trusting = _trusting(F, H, W, Ri + mu * Hplus.T @ Hplus)
            require_feasible(trusting, prior, L, gamma, [np.zeros((horizon, model.p, 1))])
        constants = [constant(name, A, arithmetic) for name, A in (("F", F), ("W", W), ("M", M))]
        following = constant("prior cov", start, arithmetic)
        for k in range(horizon):
            watch.step = k
            corner, following = corner_step(following, *constants)
            _require_numbers(following)
        if gamma is not None and variant == "measured":
            HtRi = constant("H' inv(R)", H.T @ Ri + mu * Hplus, arithmetic)
            gain = corrected_gain(corner, HtRi, constant("L' L / gamma^2", penalty, arithmetic))
        else:
            gain = published_gain(corner, constant("M pinv(H)", H.T @ Ri + shift @ Hplus, arithmetic))
        _require_numbers(gain)
        if variant == "place" and (shift @ unseen).any():
            placed = placed_gain(floats(gain), F, H, F - floats(corner) @ M @ F)
            gain = constant("gain", placed, arithmetic)
        K, G11, P = floats(gain), floats(corner), floats(following)

    missed = F @ G11 @ cleaned(shift @ unseen, abs(shift) @ abs(unseen))
    design = TrustRegionDesign(
        **dict(gain=K, G11=G11, P=P, closed_loop=F - F @ G11 @ M, events=watch.events),
        defect=float(np.linalg.norm(missed, 2)) if np.isfinite(missed).all() else np.nan,
        **dict(mu=mu, horizon=horizon, variant=variant, gamma=gamma),
        **dict(_F=F, _H=H, _W=W, _R=model.R, _M=M, _start=start),
    )
    if np.isfinite(K).all() and not design.stable:
        warnings.warn(
            f"this design is unstable: (I - K H) F has spectral radius {design.spectral_radius:.6g}. "
            "Try a longer horizon with variant='measured'.",
            RuntimeWarning,
            stacklevel=2,
        )
    return design


def _constant_matrices(model: StateSpace, L: np.ndarray) -> tuple[np.ndarray, ...]:
    """F, H, W and inv(R), with any correlation between the noises moved into F and W."""
    for name, A in (model._matrices | {"L": L}).items():
        if name != "B" and np.ndim(A) == 3:
            raise ModelError(f"{name} varies with time; one fixed gain needs a constant {name}.")
    Rh = square_factor(model.R)
    if not Rh.diagonal().all():
        raise ModelError("R is singular, and the programme needs inv(R). Give every sensor some noise.")
    motion, Rhi = Schedule(model, FLOAT64).motion(0, np.ones(model.p, dtype=bool)), inverse(Rh)
    return motion.F, model.H, motion.W, Rhi.T @ Rhi


def _right_inverse(H: np.ndarray) -> np.ndarray:
    """H' inv(H H') if the rows are independent. They are scaled first, so that their units do not matter."""
    lengths = np.linalg.norm(H, axis=1)
    lengths[lengths == 0] = 1.0
    return np.linalg.pinv(H / lengths[:, None]) / lengths


def _trusting(F: np.ndarray, H: np.ndarray, W: np.ndarray, Ri: np.ndarray) -> StateSpace:
    """The model whose sensors have the information Ri, which mu has raised."""
    try:
        return StateSpace(F, H, W, symmetric(inverse(Ri)))
    except (ModelError, Breakdown):
        raise ModelError("mu is so negative that the sensors have no information left. Raise it.") from None


def _require_numbers(A: ArrayLike) -> None:
    if not np.isfinite(floats(A)).all():
        raise Breakdown("the recursion for the gain is no longer finite")
