"""The stationary covariance by doubling (Smith's method), which needs nothing but matrix products."""

import numpy as np

from .semidefinite import EPS

# 2^40 steps are enough for any eigenvalue of modulus below 1 - 1e-10.
DOUBLINGS = 40
RESIDUAL = 1e-13


def stationary_cov(F: np.ndarray, Wh: np.ndarray) -> np.ndarray | None:
    """The P = F P F' + Wh Wh', as the sum over k of F^k Wh Wh' F^k'. Each pass doubles the number of terms.

    Returns None unless F is shown to be stable and P satisfies its equation to rounding. The powers of an F
    that is far from normal lose digits, and then a method built on the Schur form does better.
    """
    with np.errstate(all="ignore"):
        S, power = Wh, F
        while 0 < S.shape[1] < len(F):  # a narrow factor is cheaper to double than P
            S, power = np.hstack([S, power @ S]), power @ power
        P = S @ S.T
        for _ in range(DOUBLINGS):
            added = power @ P @ power.T
            P = P + added
            if (added.diagonal() <= EPS**0.5 * P.diagonal()).all() and abs(power).sum(axis=1).max() < 0.5:
                size = np.sqrt(P.diagonal())
                if (abs(F @ P @ F.T + Wh @ Wh.T - P) <= RESIDUAL * np.outer(size, size)).all():
                    return P / 2 + P.T / 2 if np.isfinite(P).all() else None
            if not 0 < abs(power).max() < np.inf:
                break
            power = power @ power
    return None
