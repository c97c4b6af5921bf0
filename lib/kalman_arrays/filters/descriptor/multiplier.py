"""The multiplier lam of a robust step: its bound, its cost G(lam), and the best value.

The step minimises, over (x, x+), the largest cost that an admissible perturbation can cause. That min-max
value is the least value of G(lam), the least-squares cost of the step's equations (Sayed 2001).
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import real_array
from ...arithmetic import FLOAT64
from ...errors import Breakdown, ModelError
from ...linalg import solve_triangular
from ...linalg.subspaces import product
from ..running.belief import Belief
from . import square_root
from .equations import Equations, Step
from .ranks import Ranks

DEFAULT = 1.5  # times the bound
SEARCH = np.log([1e-8, 1e8])  # for log(lam / bound - 1)


def require_above(lam: float, step: Step, k: int) -> float:
    """Return lam, unless it is at or below the bound of step k."""
    if lam < 0 or (step.bound and lam <= step.bound * (1 + 1e-12)):
        raise ModelError(
            f"lam is {lam:.9g} at step {k}; it must exceed the bound {step.bound:.9g}, the larger of the "
            f"norms of Mf' inv(Q) Mf and Mh' inv(R) Mh. Leave lam out for {DEFAULT} times the bound."
        )
    return lam


class RobustCost:
    """G(lam) for one step of a robust filter. Call it with a number or an array. `robust_cost` makes one.

    Attributes
    ----------
    bound : float
        G is defined above it.
    """

    def __init__(self, step: Step, k: int, belief: Belief, before: Ranks, y: np.ndarray) -> None:
        self.bound = step.bound
        self._step, self._k, self._before, self._y = step, k, before, y
        self._x, self._S = belief.x, belief.finite_factor()
        self._centre = DEFAULT * self.bound or 1.0
        self._equations = step.equations(self._centre, FLOAT64)
        order = square_root.pivot_order(self._equations, before, self._S)
        self._T = square_root.combinations(self._equations, before, order)
        # V is a constant plus diag(-M M', I) / lam, so one eigendecomposition serves every lam.
        _, _, white, Reh = self._solved(self._equations)
        data, robust = np.hsplit(solve_triangular(Reh, self._T[: len(white)]), [len(step.noise)])
        M = data @ step.noise @ step.Mw * step.robust
        self._rates, vectors = np.linalg.eigh(robust @ robust.T - M @ M.T)
        self._squares = (vectors.T @ white[:, 0]) ** 2

    def __call__(self, lam: ArrayLike) -> Any:
        """G(lam), in the shape of lam."""
        return (self._squares / self._variances(self._checked(lam))).sum(axis=-1)

    def slope(self, lam: ArrayLike) -> Any:
        """G'(lam): the square of the perturbation that the uncertainty allows, less that of the worst one."""
        return self._slope(self._checked(lam))

    def estimate(self, lam: ArrayLike) -> np.ndarray:
        """The estimate of the new state that the step yields with each lam, on a last axis."""
        lams = self._checked(lam)
        x = [self._solved(self._step.equations(value, FLOAT64))[0] for value in lams.flat]
        free = self._before.after(self._equations).undetermined.N.any(axis=1)
        return np.where(free, np.nan, np.reshape(x, (*lams.shape, len(self._x))))

    def optimum(self) -> float:
        """The lam that minimises G, kept between (1 + 1e-8) and 1e8 times the bound."""
        from scipy.optimize import brentq  # here, so that importing the library stays light

        def slope(t: float) -> float:
            return self._slope(self.bound * (1 + np.exp(t)))

        if not self.bound:  # nothing can be perturbed
            return 0.0
        low, high = map(slope, SEARCH)
        if not np.isfinite([low, high]).all():
            raise Breakdown("the robust cost is no longer finite")
        if low == high == 0:  # the equations can be met exactly, so every lam costs nothing
            return self._centre
        t = SEARCH[0] if low >= 0 else SEARCH[1] if high <= 0 else brentq(slope, *SEARCH, disp=False)
        return float(self.bound * (1 + np.exp(t)))

    def __repr__(self) -> str:
        return f"RobustCost(step={self._k}, bound={self.bound:.6g})"

    def _checked(self, lam: ArrayLike) -> np.ndarray:
        lams = real_array("lam", lam)
        if not require_above(lams.min(initial=np.inf), self._step, self._k):
            raise ModelError("lam is 0; G is defined only for a positive lam.")
        return lams

    def _solved(self, equations: Equations) -> tuple[np.ndarray, ...]:
        T = self._T
        TA, TVh = product(T, equations.A), product(T, equations.Vh)
        return square_root.step(self._x, self._S, T @ equations.c(self._y), TA, TVh)

    def _variances(self, lam: np.ndarray) -> np.ndarray:
        """Those of the independent residuals, each of which has variance 1 at the centre."""
        return 1 + np.multiply.outer(1 / lam - 1 / self._centre, self._rates)

    def _slope(self, lam: np.ndarray) -> Any:
        return (self._squares * self._rates / self._variances(lam) ** 2).sum(axis=-1) / lam**2
