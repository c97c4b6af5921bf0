"""Tests on a block of post-arrays. Each compares like with like, so none depends on units."""

import numpy as np

from ....linalg.subspaces import product
from ..digits import REPEATED, SEVERE, SMALL
from ..ranks import has_exact_sensor
from .stacks import Steps, diagonals, inverses, sizes

STEADY = 1e-11


def allowed_shrinkage(rows: int) -> float:
    """A float64 step may lose five digits. A large array, for which more digits cost much, may lose eight."""
    return 1e-5 if rows <= SMALL else SEVERE


def shrunk(posts: np.ndarray, S: np.ndarray, steps: Steps) -> tuple[np.ndarray, np.ndarray]:
    """For each step, whether an innovation and whether a state came out far smaller than its terms.

    S holds the factors from which the steps began.
    """
    p, least = steps.H.shape[1], allowed_shrinkage(posts.shape[1])
    terms = abs(steps.F) @ sizes(S) + sizes(steps.Wh)
    limits = np.where(np.arange(p)[:, None] * (posts.shape[1] <= SMALL), REPEATED, least)
    innovations = diagonals(posts)[:, :p, None] < limits * (abs(steps.H) @ terms)
    states = sizes(posts[:, p:, p:]) < least * terms
    return innovations.any(axis=(1, 2)), states.any(axis=(1, 2))


def vague(posts: np.ndarray, steps: Steps) -> np.ndarray:
    """For each step, whether an innovation is far larger than one step's noise would make it."""
    noise = sizes(steps.Rh) + sizes(steps.H @ steps.Wh)
    p = steps.H.shape[1]
    return (allowed_shrinkage(posts.shape[1]) * diagonals(posts)[:, :p, None] > noise).any(axis=(1, 2))


def always_news(Rh: np.ndarray, H: np.ndarray, Wh: np.ndarray) -> bool:
    """Whether the noise alone keeps each innovation covariance from being singular."""
    HWh = product(H, Wh)
    return not has_exact_sensor(Rh @ Rh.mT + HWh @ HWh.mT)


def well_conditioned(S: np.ndarray) -> np.ndarray:
    """For each triangular factor, whether rounding its rows leaves every direction's variance accurate."""
    return (diagonals(S)[:, :, None] > 1e-4 * sizes(S)).all(axis=(1, 2))


def steady(S: np.ndarray, remaining: int) -> bool:
    """Whether the last of these successive factors can stand for the next `remaining` ones.

    The change is measured in every direction, relative to the standard deviation there. In that measure a
    step of the recursion never moves two covariances apart. So no later window of this length can bring
    more change than this one did, however slowly the filter converges.
    """
    last = S[-1] + np.diag(np.where(S[-1].diagonal() == 0, 1e-150, 0.0))
    change = abs(inverses(last[None]) @ (S - S[-1])).max()
    return bool(change * (1 + remaining / (len(S) - 1)) <= STEADY)
