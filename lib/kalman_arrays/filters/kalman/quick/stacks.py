"""The constants of many steps at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....linalg.semidefinite import EPS, square_factor, thin_factor
from ....linalg.subspaces import cleaned, product
from ....models.state_space import StateSpace


@dataclass(frozen=True)
class Steps:
    """For each step, the move into it and its measurement, as in `Motion` and `Sensor`.

    A missing entry becomes a sensor that sees nothing and has unit noise, so every step has the same shape.
    """

    F: np.ndarray
    Wh: np.ndarray
    J: np.ndarray | None
    H: np.ndarray
    Rh: np.ndarray


class Stacks:
    """Hands out the constants of a range of steps. `used` is (T, p), and false at the gaps."""

    def __init__(self, model: StateSpace, used: np.ndarray) -> None:
        self.model, self.used = model, used
        self.varies = any(np.ndim(getattr(model, name)) == 3 for name in "FHQRGC")

    def __getitem__(self, steps: range) -> Steps:
        k = np.arange(steps.start, steps.stop)
        usual = not self.varies and self.used[max(steps.start - 1, 0) : steps.stop].all()
        found = self._usual if usual else self._steps(k, self.used[k], self.used[k - 1])
        if steps.start:
            return found
        # The prior is already that of step 0, so the move into it changes nothing.
        moves = (k > 0)[:, None, None]
        F, J = np.where(moves, found.F, np.eye(self.model.n)), None if found.J is None else found.J * moves
        return Steps(F, found.Wh * moves, J, found.H, found.Rh)

    @cached_property
    def _usual(self) -> Steps:
        every = np.ones((1, self.model.p), dtype=bool)
        return self._steps(np.zeros(1, dtype=int), every, every)

    @cached_property
    def _Qh(self) -> np.ndarray:
        return thin_factor(self.model.Q)

    def _steps(self, k: np.ndarray, used: np.ndarray, used_before: np.ndarray) -> Steps:
        model, p = self.model, self.model.p
        H, R = self._sensor(k, used)
        F, G, Q = (during(M, k - 1) for M in (model.F, model.G, model.Q))
        if model.C is None:
            return Steps(F, product(G, self._Qh if model.Q.ndim == 2 else factors(Q)), None, H, factors(R))
        H_before, R_before = self._sensor(k - 1, used_before)
        C = during(model.C, k - 1) * used_before[:, None]
        R_before, Q = (np.broadcast_to(M, (len(C), *M.shape[1:])) for M in (R_before, Q))
        L = factors(np.block([[R_before, C.mT], [C, Q]]))
        noisy = L[:, :p, :p] + np.eye(p) * (diagonals(L)[:, None, :p] == 0)
        J = G @ L[:, p:, :p] @ inverses(noisy)
        F = cleaned(F - J @ H_before, abs(F) + abs(J) @ abs(H_before))
        return Steps(F, product(G, L[:, p:, p:]), J, H, factors(R))

    def _sensor(self, k: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        H, R = during(self.model.H, k), during(self.model.R, k)
        if used.all():
            return H, R
        return H * used[:, :, None], np.where(used[:, :, None] & used[:, None], R, np.eye(self.model.p))


def during(M: np.ndarray, k: np.ndarray | slice) -> np.ndarray:
    """A model's matrix at the steps k, as a stack."""
    return M[k] if M.ndim == 3 else M[None]


def each(M: np.ndarray, steps: int) -> np.ndarray:
    """A stack with an entry for each step, without copying."""
    return np.broadcast_to(M, (steps, *M.shape[1:]))


def diagonals(M: np.ndarray) -> np.ndarray:
    return M.diagonal(axis1=-2, axis2=-1)


def sizes(M: np.ndarray) -> np.ndarray:
    """A column with the size of each row. For a factor it is about the standard deviation."""
    return abs(M) @ np.ones((M.shape[-1], 1))


def factors(P: np.ndarray) -> np.ndarray:
    """`square_factor` of each matrix."""
    if len(P) == 1:
        return square_factor(P[0])[None]
    n, L, left = P.shape[-1], np.zeros(P.shape), P.copy()
    scale = np.sqrt(abs(diagonals(P)))[:, :, None]
    for j in range(n):
        pivot = np.where(left[:, j, j] > 16 * n * EPS * P[:, j, j], left[:, j, j], np.inf)
        L[:, j:, j] = left[:, j:, j] / np.sqrt(pivot)[:, None]
        left -= L[:, :, j, None] * L[:, None, :, j]
    # Without pivoting, Cholesky's method can misjudge a matrix that is nearly singular.
    unclear = (diagonals(L) > 0) & (diagonals(L) < 1e-4 * scale[:, :, 0])
    missed = abs(left) > 16 * n * EPS * scale * scale.mT
    for k in np.flatnonzero(unclear.any(axis=1) | missed.any(axis=(1, 2))):
        L[k] = square_factor(P[k])
    return L


def inverses(L: np.ndarray) -> np.ndarray:
    """The inverse of each lower triangular matrix, by substitution."""
    X = each(np.eye(L.shape[-1])[None], len(L)).copy()
    for i in range(L.shape[-1]):
        X[:, i] = (X[:, i] - (L[:, i, None, :i] @ X[:, :i])[:, 0]) / L[:, i, i, None]
    return X
