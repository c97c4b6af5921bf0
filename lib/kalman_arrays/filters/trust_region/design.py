"""`trs_design`: the gain of the trust-region filter of Façanha, Costa Filho and Barreto (2019)."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import checked_keywords, choice, number, whole_number
from ...arithmetic import FLOAT64, Arithmetic
from ...errors import ModelError
from ...limits import progress
from ...models.matrices import require_type
from ...models.prior import Prior, require_prior
from ...models.state_space import StateSpace
from ..running.options import check_options
from .existence import GammaWatch
from .gain import Horizon
from .reading import read_gamma, read_L, require_finite
from .report import TrustRegionDesign

VARIANTS = ("published", "measured", "place")


@checked_keywords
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

    Notes
    -----
    It costs O(horizon n^3). In float64, where a vague prior or a very precise sensor would cost the recursion
    its digits, a square-root array computes the same gain.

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
    gamma, n = None if gamma is None else read_gamma(gamma), model.n
    terms = Horizon(model, mu, variant, read_L(L, n), gamma or np.inf)
    prior = Prior(np.zeros(n), terms.W) if prior is None else prior
    require_prior(prior, n)
    start = require_finite(prior, "the recursion for the gain")

    K, G11, P = np.full((n, model.p), np.nan), np.full((n, n), np.nan), np.full((n, n), np.nan)
    with GammaWatch(on_breakdown, horizon) as watch:
        K, G11, P = terms.solve(prior, horizon, arithmetic, watch)
    progress.finish()
    design = TrustRegionDesign(
        gain=K,
        G11=G11,
        P=P,
        events=watch.events,
        mu=mu,
        horizon=horizon,
        variant=variant,
        gamma=gamma,
        _terms=terms,
        _start=start,
    )
    if np.isfinite(K).all() and not design.stable:
        warnings.warn(
            f"this design is unstable: (I - K H) F has spectral radius {design.spectral_radius:.6g}. "
            "Try a longer horizon with variant='measured'.",
            RuntimeWarning,
            stacklevel=3,
        )
    return design
