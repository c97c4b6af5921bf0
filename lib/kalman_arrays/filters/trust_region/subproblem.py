"""The trust-region subproblem: the least value of a quadratic in a ball."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm

from ...arguments import checked_keywords, number, read_only, real_array
from ...errors import Breakdown, ModelError
from ...linalg.semidefinite import EPS, ROUNDING
from ...models.matrices import matrix


@dataclass(frozen=True)
class TrustRegionStep:
    """A global minimiser of the subproblem.

    Attributes
    ----------
    step : numpy.ndarray
        The point s, with (hessian + mu I) s = -gradient.
    mu, radius : float
        The multiplier, and the radius that goes with it.
    value : float
        The quadratic at s.
    case : {"interior", "boundary", "hard"}
        In the hard case hessian + mu I is singular, and s reflected along a null vector is as good.
    """

    step: np.ndarray
    mu: float
    radius: float
    value: float
    case: str


def secular_root(e: np.ndarray, c: np.ndarray, radius: float) -> float:
    """The t >= 0 at which z = -c / (e + t) has length `radius`, for e >= 0 and c with no zero entry.

    1 / |z| is concave and nearly linear in t, so Newton's method climbs to the root from a start below it.
    """
    t = max(0.0, (abs(c) / radius - e).max())
    for _ in range(200):
        z = -c / (e + t) / radius
        length = norm(z)
        if length <= 1 + 4 * EPS:
            return t
        t += (length - 1) * length**2 / (z**2 / (e + t)).sum()
    raise Breakdown("Newton's method did not settle on the secular equation")


@checked_keywords
def trust_region_step(
    hessian: ArrayLike, gradient: ArrayLike, radius: float | None = None, *, mu: float | None = None
) -> TrustRegionStep:
    """Minimise s' hessian s / 2 + gradient' s over ``|s| <= radius``.

    Parameters
    ----------
    hessian : array_like
        Symmetric. It may be singular or indefinite.
    gradient : array_like
    radius, mu : float
        Give one, and the result holds the other. mu may not be negative, nor leave hessian + mu I indefinite.
        Where many radii share one mu, the smallest is returned.

    Notes
    -----
    One eigendecomposition, O(n^3), then O(n) for each Newton step. The unknown is mu's distance from its
    lower limit, which keeps its digits near the hard case.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> found = ka.trust_region_step([[-1, 0], [0, 2]], [0, 1], radius=1)
    >>> found.case, found.mu, found.step.round(4)
    ('hard', 1.0, array([ 0.9428, -0.3333]))
    """
    if (radius is None) == (mu is None):
        raise ModelError("give exactly one of radius and mu; each determines the other.")
    hessian, gradient = _read(hessian, gradient)
    d, U = np.linalg.eigh(hessian)
    noise = 8 * len(d) * EPS
    least = -d[0] if d[0] < -noise * abs(d).max() else 0.0  # the smallest admissible mu
    e, c = np.maximum(d + least, 0.0), U.T @ gradient
    c[(e <= noise * abs(d).max()) & (abs(c) <= noise * norm(c))] = 0.0
    live = c != 0

    def point(t: float) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):
            return np.divide(-c, e + t, out=np.zeros_like(c), where=live)

    if radius is None:
        mu = number("mu", mu)
        t = max(mu - least, 0.0)
        z = point(t)
        if mu < least * (1 - noise) or not np.isfinite(z).all():
            limit = "at least" if np.isfinite(point(0.0)).all() else "above"
            raise ModelError(f"mu is {mu:.9g}; for this hessian and gradient it must be {limit} {least:.9g}.")
        radius = norm(z)
    else:
        radius = number("radius", radius)
        if radius <= 0:
            raise ModelError(f"radius is {radius:g}; it must be positive.")
        fits = norm(point(0.0), check_finite=False) <= radius
        t = 0.0 if fits else secular_root(e[live], c[live], radius)
        mu, z = least + t, point(t)
        if fits and least:  # the hard case: make up the length along the lowest eigenvector
            z[0] = radius * np.sqrt(max(1 - (norm(z[1:]) / radius) ** 2, 0.0)) * (-1 if z[0] < 0 else 1)
    s = read_only(U @ z)
    case = "boundary" if t else "hard" if least else "interior"
    return TrustRegionStep(s, float(mu), float(radius), float(s @ hessian @ s / 2 + gradient @ s), case)


def _read(hessian: ArrayLike, gradient: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    A, g = matrix("hessian", hessian), real_array("gradient", gradient)
    if A.shape != (len(A), len(A)):
        raise ModelError(f"hessian has shape {A.shape}; it must be a square matrix.")
    if abs(A - A.T).max() > ROUNDING * abs(A).max():
        raise ModelError(
            "hessian is not symmetric. Its symmetric part, (A + A.T) / 2, has the same quadratic."
        )
    if g.size != len(A) or max(g.shape, default=1) != g.size:
        raise ModelError(f"gradient has shape {g.shape}; it must be a vector of {len(A)} entries.")
    return A / 2 + A.T / 2, g.ravel()
