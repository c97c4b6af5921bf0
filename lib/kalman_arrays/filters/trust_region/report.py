"""What `trs_design` returns: a gain, and what can be said for and against it."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import read_only, real_array
from ...arithmetic import Event
from ...errors import ModelError
from ...limits import require_room
from ...linalg import inverse, solve
from ...linalg.semidefinite import square_factor
from ...models.matrices import Frozen
from .gain import Horizon
from .programme import block_hessian, steady_error_cov


class TrustRegionDesign(Frozen):
    """A fixed gain and its diagnostics, as read-only float64 values formed when first asked for.

    The Hessian, and all that is read from it, exists only if W = G Q G' and the prior's cov are nonsingular.

    Attributes
    ----------
    gain : numpy.ndarray
        (n, p): the filter gain K. It is NaN after a recorded breakdown.
    poles, spectral_radius : numpy.ndarray, float
        The eigenvalues of (I - K H) F, and their largest modulus.
    stable : bool
        Whether the spectral radius is below 1.
    error_cov : numpy.ndarray or None
        The true steady covariance of the filtered error, under the model's Q and R. None if unstable.
    hessian : numpy.ndarray
        (N n, N n), block tridiagonal, with mu included and the newest state first.
    eigenvalues, condition : numpy.ndarray, float
        The Hessian's eigenvalues in ascending order, and its condition number.
    dominance : float
        The largest row sum of ``|inv(diagonal block) other block|``. Below 1 the Hessian is block diagonally
        dominant, which does not make the filter stable.
    G11, P : numpy.ndarray
        The leading block of the Hessian's inverse, and F G11 F' + W. For mu > 0 they are the covariances of a
        filter with an imaginary sensor, not of this one.
    closed_loop : numpy.ndarray
        F (I - G11 M): the error dynamics that the programme asks for.
    defect : float
        The norm of the part of `closed_loop` that no gain can supply. It is zero when such a gain exists.
    events : tuple of Event
        Overflows and any recorded breakdown, by step of the horizon.
    """

    gain: np.ndarray
    G11: np.ndarray
    P: np.ndarray
    events: tuple[Event, ...]
    mu: float
    horizon: int
    variant: str
    gamma: float | None
    _terms: Horizon
    _start: np.ndarray

    def __init__(self, **fields: Any) -> None:
        self._set(**{name: read_only(v) if isinstance(v, np.ndarray) else v for name, v in fields.items()})

    def __repr__(self) -> str:
        gamma = "" if self.gamma is None else f", gamma={self.gamma:g}"
        return (
            f"TrustRegionDesign(variant={self.variant!r}, mu={self.mu:g}, horizon={self.horizon}{gamma}, "
            f"spectral_radius={self.spectral_radius:.4g})"
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """Where an array is wanted, a design stands for its gain."""
        return np.array(self.gain, dtype=dtype, copy=copy)

    @cached_property
    def closed_loop(self) -> np.ndarray:
        return read_only(self._terms.F - self._terms.F @ self.G11 @ self._terms.M)

    @property
    def defect(self) -> float:
        missed = self._terms.F @ self.G11 @ self._terms.out_of_reach
        return float(np.linalg.norm(missed, 2)) if np.isfinite(missed).all() else np.nan

    @cached_property
    def poles(self) -> np.ndarray:
        loop = self._terms.F - self.gain @ self._terms.H @ self._terms.F
        return read_only(np.linalg.eigvals(loop) if np.isfinite(loop).all() else np.full(len(loop), np.nan))

    @property
    def spectral_radius(self) -> float:
        return float(abs(self.poles).max())

    @property
    def stable(self) -> bool:
        return self.spectral_radius < 1 - 1e-14  # a pole on the unit circle may round inwards

    @cached_property
    def error_cov(self) -> np.ndarray | None:
        if not self.stable:
            return None
        return read_only(
            steady_error_cov(self.gain, self._terms.F, self._terms.H, self._terms.W, self._terms.R)
        )

    @cached_property
    def hessian(self) -> np.ndarray:
        size = self.horizon * len(self._terms.F)
        require_room(32 * size**2, f"the Hessian over {self.horizon:,} steps")  # with its working copies
        Wi = _inverted(self._terms.W, "G Q G'") if self.horizon > 1 else np.zeros_like(self._terms.W)
        Y = _inverted(self._start, "the prior's cov (by default G Q G')")
        return read_only(block_hessian(self._terms.F, Wi, self._terms.M, Y, self.horizon))

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        return read_only(np.linalg.eigvalsh(self.hessian))

    @property
    def condition(self) -> float:
        sizes = abs(self.eigenvalues)
        return float(sizes.max() / sizes.min()) if sizes.min() else np.inf

    @cached_property
    def dominance(self) -> float:
        n, N = len(self._terms.F), self.horizon
        blocks = self.hessian.reshape(N, n, N, n)

        def row_sum(k: int) -> float:
            beside = [blocks[k, :, j] for j in (k - 1, k + 1) if 0 <= j < N]
            return sum(float(np.linalg.norm(np.linalg.solve(blocks[k, :, k], B), 2)) for B in beside)

        try:
            return float(max(map(row_sum, range(N))))
        except np.linalg.LinAlgError:
            return np.inf

    def radius(self, xi0: ArrayLike) -> float:
        """The trust radius that matches mu, when the dual regulator starts from the state xi0."""
        start, n = real_array("xi0", xi0).ravel(), len(self._terms.F)
        if len(start) != n:
            raise ModelError(f"xi0 has {len(start)} entries; it must have {n}, one for each state.")
        return float(
            np.linalg.norm(solve(self.hessian, np.eye(len(self.hessian), n) @ self._terms.F.T @ start))
        )


def _inverted(P: np.ndarray, name: str) -> np.ndarray:
    S = square_factor(P)
    if not S.diagonal().all():
        raise ModelError(
            f"{name} is singular, so the Hessian does not exist, although the gain does. To see a Hessian, "
            "add a small multiple of the identity to that matrix."
        )
    root = inverse(S)
    return root.T @ root
