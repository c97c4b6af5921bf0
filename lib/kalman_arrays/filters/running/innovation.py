"""The gain and the likelihood of one measurement update, in float64, for the record."""

from dataclasses import dataclass

import numpy as np

from ...arithmetic import Array, floats
from ...arithmetic.tally import report
from ...errors import Breakdown
from ...linalg import cholesky, solve_triangular, triangularise
from ...linalg.subspaces import eliminate, product
from .belief import Belief


@dataclass(frozen=True)
class Correction:
    """How the innovation e of the entries used became a correction: x += K e.

    The entries of `whitener @ e` are independent with unit variance, and `log_scale` is the sum of the
    logarithms of the standard deviations that it divides by. Both are NaN if Re is not positive definite.
    """

    K: np.ndarray
    whitener: np.ndarray
    log_scale: float
    Re: np.ndarray | None = None  # as the form computed it

    @classmethod
    def from_cov(cls, K: Array, Re: Array) -> "Correction":
        """From the gain and the innovation covariance."""
        K, Re = floats(K), floats(Re)
        try:
            Reh = cholesky(Re)
        except Breakdown:
            if np.isfinite(Re).all() and np.linalg.eigvalsh(Re)[0] < 0:
                report("negative variance", "Re is indefinite")
            else:
                report("division by zero", "Re is singular")
            return cls(K, np.full_like(Re, np.nan), np.nan, Re)
        return cls(K, *_whitening(Reh), Re)

    @classmethod
    def from_factor(cls, Kb: Array, Reh: Array) -> "Correction":
        """From the first block column of a square-root post-array."""
        Kb, Reh = floats(Kb), floats(Reh)
        whitener, log_scale = _whitening(Reh)
        return cls(Kb @ whitener, whitener, log_scale, Reh @ Reh.T)

    @classmethod
    def from_belief(cls, before: Belief, H: np.ndarray, Rh: np.ndarray) -> "Correction":
        """From the prediction alone, for a form that computes no gain."""
        S, p = before.finite_factor(), len(H)
        pre = np.block([[H @ S, Rh], [S, np.zeros((len(S), Rh.shape[1]))]])
        N = np.zeros((len(S), 0)) if before.N is None else before.N
        spent = eliminate(np.vstack([product(H, N), N]), p)
        finite, M = ~spent.independent, spent.multipliers
        pre = pre - M @ pre[:p]
        q = int(finite.sum())
        post = triangularise(np.vstack([pre[:p][finite], pre[p:]]))
        ordinary = cls.from_factor(post[q:, :q], post[:q, :q])
        rest = (np.eye(p) - M[:p])[finite]
        return cls(M[p:] + ordinary.K @ rest, ordinary.whitener @ rest, ordinary.log_scale)

    def log_density(self, e: np.ndarray) -> np.ndarray:
        """The Gaussian log density of each column of e."""
        white = self.whitener @ e
        return -0.5 * ((white * white).sum(axis=0) + len(white) * np.log(2 * np.pi)) - self.log_scale


def _whitening(Reh: np.ndarray) -> tuple[np.ndarray, float]:
    if not Reh.diagonal().all():
        return np.full_like(Reh, np.nan), np.nan
    return solve_triangular(Reh, np.eye(len(Reh))), float(np.log(abs(Reh.diagonal())).sum())
