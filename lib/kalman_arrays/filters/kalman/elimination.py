"""The time update of the two information forms, as the elimination of unknowns from weighted equations.

The unknowns are (a, x+), and a is eliminated. Usually a is the old state x, and the equations are
Wh^-1 (x+ - F x) = noise of unit covariance; F is never inverted. If W is singular there is no Wh^-1. Then a
ranges over the combinations of x and noise that leave x+ unchanged, and x is a function of (a, x+).
"""

import numpy as np
from scipy.linalg import qr

from ...arithmetic import Array, floats
from ...errors import ModelError
from ...linalg import solve_triangular
from ...linalg.semidefinite import square_factor
from ...linalg.subspaces import column_basis
from ..running.belief import Belief
from .constants import Motion
from .ranks import Undetermined


def equations(motion: Motion, kept: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray | None]:
    """A such that A (a, x+) is white noise, and X such that x[kept] = X (a, x+), or None if x[kept] is a."""
    F, n = motion.F[:, kept], len(motion.F)
    Wh = square_factor(motion.W)
    if Wh.diagonal().all():
        return solve_triangular(Wh, np.hstack([-F, np.eye(n)])), None
    M = np.hstack([F, Wh[:, Wh.diagonal() > 0]])  # x+ = M (x, noise)
    if len(column_basis(M)[1]) < n:
        raise ModelError(
            "F and G Q G' are singular together, so part of the next state is known exactly: infinite "
            "information. Use a covariance form, such as form='square_root', or leave form out."
        )
    # Solve for n of the entries of (x, noise); the others are a.
    order = qr(M / abs(M).max(axis=1, keepdims=True), mode="r", pivoting=True)[1]
    solved, a = order[:n], order[n:]
    T = np.zeros((M.shape[1],) * 2)
    T[a, np.arange(len(a))] = 1.0
    T[solved] = np.linalg.solve(M[:, solved], np.hstack([-M[:, a], np.eye(n)]))
    return T[len(kept) :], T[: len(kept)]


def kept_states(undetermined: Undetermined, motion: Motion) -> tuple[int, ...]:
    """The states to eliminate. An undetermined direction that F erases has a zero pivot, and is left out."""
    return tuple(undetermined.lost(motion.F).pinned)


def rebuilt(Y: Array, eta: Array, undetermined: Undetermined) -> tuple[Array, Array]:
    """Y and eta from their pinned rows alone, so that rounding errors do not pass for information."""
    if not undetermined:
        return Y, eta
    Z, pinned = undetermined.determined(), undetermined.pinned
    return Z.T @ Y[np.ix_(pinned, pinned)] @ Z, Z.T @ eta[pinned]


def pinned_belief(Yh: Array, b: Array, Y: np.ndarray, undetermined: Undetermined) -> Belief:
    """The belief with Yh' x[pinned] = b + noise and the free states at zero. Yh is lower triangular."""
    place = np.eye(len(Y))[:, undetermined.pinned]
    x = solve_triangular(Yh.T, b, lower=False)
    if not floats(Yh).diagonal().all():  # a short word has lost all information on some state
        return Belief(place @ floats(x), P=np.full_like(Y, np.inf), Y=Y)
    S = solve_triangular(floats(Yh), np.eye(len(Yh))).T
    return Belief.read(place @ floats(x), undetermined.N, S=place @ S, Y=Y)
