"""What the fast array takes from the model: the rules checked, and each step's constants rounded once."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ...arithmetic import FLOAT64, Arithmetic, Array
from ...linalg.semidefinite import square_factor, thin_factor
from ...linalg.signed import compress, signed_factor
from ...models.matrices import at
from ...models.prior import Prior
from ...models.state_space import StateSpace
from ...models.structure import is_constant, read_psi, require_rule
from ..running.watch import constant
from .form import finite_cov

# What solving for a stationary covariance leaves of F P F' + W - P, beside the variances.
STATIONARY = 1e-12


class Sparse:
    """A large F with a few entries a row, as in seasonal models. A product with it costs O(n), not O(n^2)."""

    def __init__(self, F: np.ndarray) -> None:
        self._matrix, self._n = csr_array(F), len(F)
        self._rows, self._columns = F.nonzero()
        self._values = F[self._rows, self._columns]

    def __matmul__(self, A: np.ndarray) -> np.ndarray:
        if A.shape[1] != 1:
            return self._matrix @ A
        # For one column, SciPy's checks would take longer than the product.
        return np.bincount(self._rows, self._values * A.take(self._columns), self._n)[:, None]


class FastModel:
    """A model that obeys the rules for psi, with its prior. H(k), F(k) and B(k) are in the arithmetic."""

    def __init__(
        self, model: StateSpace, prior: Prior, psi: ArrayLike | None, steps: int, arithmetic: Arithmetic
    ) -> None:
        self.model, self.prior, self.arithmetic = model, prior, arithmetic
        self.P0 = finite_cov(prior)
        self.psi = _simplest(None if psi is None else read_psi(psi, model.n, steps))
        _require_rules(model, self.psi, np.sqrt(self.P0.diagonal()))
        self.H, self.F = self._by_step("H", model.H), self._by_step("F", model.F)
        if arithmetic is FLOAT64 and model.F.ndim == 2 and 0 < 50 * np.count_nonzero(model.F) < model.n**2:
            sparse = Sparse(model.F)
            self.F = lambda k: sparse
        self.B = None if model.B is None else self._by_step("B", model.B)
        self._psi = None if self.psi is None else self._by_step("psi", self.psi)
        self._noise_varies = any(M is not None and M.ndim == 3 for M in (model.R, model.G, model.Q, self.psi))
        self._Qh = lru_cache(2)(lambda k: thin_factor(at(model.Q, k)))
        self._changes = lru_cache(1)(self._prepare_changes)

    def _by_step(self, name: str, M: np.ndarray) -> Callable[[int], Array]:
        if self.arithmetic is FLOAT64:
            return M.__getitem__ if M.ndim == 3 else lambda k: M
        rounded = lru_cache(2)(lambda k: constant(name, at(M, k), self.arithmetic))
        return lambda k: rounded(k if M.ndim == 3 else 0)

    def moved(self, k: int, A: Array) -> Array:
        """psi[k] A, in the arithmetic."""
        return A if self._psi is None else self._psi(k) @ A

    def moved_exactly(self, k: int, A: np.ndarray) -> np.ndarray:
        """psi[k] A, in float64."""
        return A if self.psi is None else at(self.psi, k) @ A

    def noise_factors(self, k: int, sensors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rh and Wh in float64, with common columns, so that Wh Rh' = G C."""
        model, p = self.model, int(sensors.sum())
        Q, R = at(model.Q, k), at(model.R, k)[np.ix_(sensors, sensors)]
        C = np.zeros((len(Q), p)) if model.C is None else at(model.C, k)[:, sensors]
        joint = square_factor(np.block([[R, C.T], [C, Q]]))
        joint = joint[:, joint.any(axis=0) | (np.arange(len(joint)) < p)]
        return joint[:p], at(model.G, k) @ joint[p:]

    def is_stationary(self, Wh: np.ndarray) -> bool:
        """Whether F P F' + W = psi P psi' at step 0. The first increment is then exactly -Kp Kp'."""
        P, F, W = self.P0, at(self.model.F, 0), Wh @ Wh.T
        moved = self.moved_exactly(0, self.moved_exactly(0, P).T)
        drift, size = abs(F @ P @ F.T - moved + W), np.sqrt(abs(moved.diagonal()))
        # A prior so wide that it hides the noise is not stationary.
        hidden = (drift.diagonal() > 1e-6 * W.diagonal()) & (W.diagonal() > 0)
        return bool((drift <= STATIONARY * np.outer(size, size)).all()) and not hidden.any()

    def changes(self, k: int) -> tuple[Array, np.ndarray]:
        """The columns V and X of the pre-array that leads to step k, and their signs."""
        return self._changes(k if self._noise_varies else 1)

    def _prepare_changes(self, k: int) -> tuple[Array, np.ndarray]:
        (V, V_signs), (X, X_signs) = self._change_of_R(k), self._change_of_W(k)
        p, n = len(V), len(X)
        columns = np.zeros((p + 2 * n, len(V_signs) + len(X_signs)))
        columns[:p, : len(V_signs)], columns[p : p + n, len(V_signs) :] = V, X
        return constant("change of R or W", columns, self.arithmetic), np.concatenate([V_signs, X_signs])

    def _change_of_R(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        old, new = at(self.model.R, k - 1), at(self.model.R, k)
        if np.array_equal(old, new):
            return np.zeros((len(new), 0)), np.zeros(0)
        return signed_factor(new - old, np.sqrt(np.maximum(old.diagonal(), new.diagonal())))

    def _change_of_W(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        G, Q = self.model.G, self.model.Q
        if np.array_equal(at(Q, k - 1), at(Q, k)) and np.array_equal(
            self.moved_exactly(k, at(G, k - 1)), at(G, k)
        ):
            return np.zeros((self.model.n, 0)), np.zeros(0)
        old, new = (at(G, j) @ self._Qh(j if Q.ndim == 3 else 0) for j in (k - 1, k))
        scale = None if self.psi is None else abs(at(self.psi, k)) @ np.linalg.norm(old, axis=1)
        return difference(new, self.moved_exactly(k, old), scale)


def difference(A: Array, B: Array, scale: np.ndarray | None = None) -> tuple[Array, np.ndarray]:
    """A signed factor of A A' - B B'."""
    return compress(np.hstack([A, B]), np.repeat([1.0, -1.0], [A.shape[1], B.shape[1]]), scale)


def _simplest(psi: np.ndarray | None) -> np.ndarray | None:
    """None for the identity, and one matrix for a psi that does not vary."""
    if psi is None or not (is_constant(psi) or (psi == psi[0]).all()):
        return psi
    return None if np.array_equal(psi[0], np.eye(psi.shape[-1])) else psi[0]


def _require_rules(model: StateSpace, psi: np.ndarray | None, scale: np.ndarray) -> None:
    def now(M: np.ndarray | None) -> tuple[np.ndarray, ...]:
        return () if M is None else (M[:-1] if M.ndim == 3 else M,)

    def then(M: np.ndarray | None) -> tuple[np.ndarray, ...]:
        return () if M is None else (M[1:] if M.ndim == 3 else M,)

    F, G, H, C = model.F, model.G, model.H, model.C
    require_rule("H[k] = H[k+1] psi[k]", now(H), then(H) + now(psi), scale=scale)
    require_rule("F[k+1] psi[k] = psi[k+1] F[k]", then(F) + now(psi), then(psi) + now(F), scale=scale)
    if C is not None:
        require_rule("G[k+1] C[k+1] = psi[k+1] G[k] C[k]", then(G) + then(C), then(psi) + now(G) + now(C))
