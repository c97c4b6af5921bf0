"""The four filters are one step: add the equations A x + B x+ = c + noise, and eliminate x.

::

                     filtered         predicted
                     A      B         A      B        c     block of V
    dynamics        -F      E        -F      E        0     Q - Mf Mf' / lam
    measurement      0      H         H      0        y     R - Mh Mh' / lam
    robust only     -Nf     Ne       -Nf     Ne       0     I / lam
    robust only      0      Nh        Nh     0        0     I / lam

Step k is the one that yields the estimate of x[k]. In the filtered form step 0 is the first measurement
alone: its "dynamics" are the exact equations x+ = x, which carry the prior over.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arithmetic import Arithmetic, Array, arithmetic_of
from ...errors import ModelError
from ...linalg import cholesky, solve_triangular
from ...linalg.subspaces import column_basis
from ...models.descriptor import DescriptorSystem
from ...models.descriptor_uncertainty import squared_norm, whitened
from ...models.matrices import at
from ..kalman.constants import Constants


def stack(system: DescriptorSystem, k: int, predicted: bool) -> tuple[np.ndarray, np.ndarray]:
    """A and B of step k >= 1, with the rows of all the sensors."""
    M = system._matrices
    F, Nf, E, Ne = at(M["F"], k - 1), at(M["Nf"], k - 1), at(M["E"], k), at(M["Ne"], k)
    H, Nh = (at(M[name], k - predicted) for name in ("H", "Nh"))
    if predicted:
        return np.vstack([-F, H, -Nf, Nh]), np.vstack([E, 0 * H, Ne, 0 * Nh])
    return np.vstack([-F, 0 * H, -Nf, 0 * Nh]), np.vstack([E, H, Ne, Nh])


@dataclass(frozen=True, eq=False)
class Step:
    """The equations of one step before lam is chosen."""

    A: np.ndarray
    B: np.ndarray
    used: np.ndarray  # a missing entry takes its row away, and a missing measurement the rows of Nh too
    sensors: slice  # where y stands among the rows used
    noise: np.ndarray  # a factor of diag(Q, R)
    Mw: np.ndarray  # diag(Mf, Mh) = noise @ Mw

    @classmethod
    def of(cls, system: DescriptorSystem, k: int, predicted: bool, seen: np.ndarray) -> "Step":
        """Step k, with the entries `seen` of its measurement."""
        M, j, n = system._matrices, k - predicted, system.n
        Rh, Mhw = whitened(at(M["R"], j)[np.ix_(seen, seen)], at(M["Mh"], j)[seen])
        if k:
            A, B = stack(system, k, predicted)
            Qh, Mfw = whitened(at(M["Q"], k - 1), at(M["Mf"], k - 1))
        else:
            B = np.vstack([np.eye(n), at(M["H"], 0), at(M["Nh"], 0)])
            A, Qh, Mfw = -np.eye(len(B), n), np.zeros((n, 0)), np.zeros((0, 0))
        used, m = np.ones(len(A), dtype=bool), len(Qh)
        used[m : m + system.p] = seen
        used[len(A) - M["Nh"].shape[-2] :] = seen.any()
        return cls(A, B, used, slice(m, m + len(Rh)), _block_diagonal(Qh, Rh), _block_diagonal(Mfw, Mhw))

    @property
    def robust(self) -> bool:
        """Whether any row of Ne, Nf or Nh is in use. If none is, nothing can be perturbed."""
        return bool(self.used.sum() > len(self.noise))

    @cached_property
    def bound(self) -> float:
        """The value that lam must exceed, for V to be a covariance."""
        return squared_norm(self.Mw) if self.robust else 0.0

    def equations(self, lam: float, arithmetic: Arithmetic) -> "Equations":
        """The equations for this lam. At lam = 0 they are the nominal ones."""
        used, Vh = self.used.copy(), self.noise
        if lam and self.robust:
            shrunk = Vh @ cholesky(np.eye(len(self.Mw)) - self.Mw @ self.Mw.T / lam)
            Vh = _block_diagonal(shrunk, np.eye(used.sum() - len(Vh)) / np.sqrt(lam))
        else:
            used[np.flatnonzero(used)[len(Vh) :]] = False
        return Equations(self.A, self.B, used, Vh, self.sensors, arithmetic)


class Equations(Constants):
    """A x + B x+ = c + noise of covariance V = Vh Vh', in the rows used. c is zero but for y."""

    def __init__(
        self,
        A: np.ndarray,
        B: np.ndarray,
        used: np.ndarray,
        Vh: np.ndarray,
        sensors: slice,
        arithmetic: Arithmetic,
    ) -> None:
        super().__init__(arithmetic)
        self.all_rows, self.used = np.hstack([A, B]), used
        self.A, self.B, self.Vh, self.sensors = A[used], B[used], Vh, sensors
        self.some_exact = Vh.shape[1] < len(Vh)

    def c(self, y: Array) -> Array:
        """The right-hand side, with a column for each run."""
        c = arithmetic_of(y).zeros(len(self.A), y.shape[1])
        c[self.sensors] = y
        return c

    def forget(self) -> None:
        """Empty the store of rounded values."""
        self._stored.clear()

    @cached_property
    def determines(self) -> bool:
        """Whether B has full column rank, so that x+ is determined if x is."""
        return has_full_column_rank(self.B)

    @cached_property
    def V(self) -> np.ndarray:
        return self.Vh @ self.Vh.T

    @cached_property
    def whitener(self) -> np.ndarray:
        """The inverse of Vh."""
        if self.some_exact:
            raise ModelError(
                "Q or R is singular, and an exact equation is infinite information. "
                "Use form='square_root', or leave form out."
            )
        return solve_triangular(self.Vh, np.eye(len(self.Vh)))

    @cached_property
    def Vi(self) -> np.ndarray:
        return self.whitener.T @ self.whitener


def has_full_column_rank(B: np.ndarray) -> bool:
    """Whether B x = 0 only for x = 0. The answer does not depend on units."""
    sizes = np.linalg.svd(B, compute_uv=False)
    plainly = len(sizes) == B.shape[1] and sizes[-1] > 1e-6 * sizes[0]  # and far cheaper to see
    return bool(plainly) or len(column_basis(B)[1]) == B.shape[1]


def _block_diagonal(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """SciPy's block_diag would take longer than the filter's step."""
    both = np.zeros((len(X) + len(Y), X.shape[1] + Y.shape[1]))
    both[: len(X), : X.shape[1]], both[len(X) :, X.shape[1] :] = X, Y
    return both


def require_estimate(system: DescriptorSystem, steps: int, predicted: bool) -> None:
    """Refuse a system whose equations leave part of the next state free, even with every sensor working."""
    for k in range(1, steps) if system.steps else [1]:
        if not has_full_column_rank(B := stack(system, k, predicted)[1]):
            robust = system.uncertainty is not None
            rows = [["[E; H]", "[E; H; Ne; Nh]"], ["E", "[E; Ne]"]][predicted][robust]
            where = f" at step {k}" if system.steps else ""
            hint = "Add a sensor or an equation for the states that it misses."
            if predicted and has_full_column_rank(stack(system, k, False)[1]):
                hint = "The next measurement supplies what is lacking: use estimate='filtered'."
            raise ModelError(
                f"the system has no {'predicted' if predicted else 'filtered'} estimate: {rows} must have "
                f"full column rank, {system.n}, but has rank {len(column_basis(B)[1])}{where}. {hint}"
            )
