"""The multiplier lam of a robust step: its bound, its cost G(lam), and the best value.

The step minimises, over (x, x+), the largest cost that an admissible perturbation can cause. That min-max
value is the least value of G(lam), the least-squares cost of the step's equations (Sayed 2001).
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import real_array
from ...arithmetic import FLOAT64
from ...errors import ModelError
from ...linalg import solve_triangular
from ...linalg.subspaces import product
from ..running.belief import Belief
from . import square_root
from .equations import Step
from .ranks import Ranks

DEFAULT = 1.5  # times the bound
SEARCH = np.log([1e-8, 1e8])  # for log(lam / bound - 1)


def require_above(lam: float, step: Step, k: int) -> float:
    """Return lam, unless it is at or below the bound of step k."""
    if lam < 0 or (step.bound and lam <= step.bound * (1 + 1e-12)):
        raise ModelError(
            f"lam is {lam:.9g} at step {k}; it must exceed the bound {step.bound:.9g}, the larger of the norms "
            f"of Mf' inv(Q) Mf and Mh' inv(R) Mh. Leave lam out for {DEFAULT} times the bound."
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
        self._equations = step.equations(DEFAULT * self.bound or 1.0, FLOAT64)
        order = square_root.pivot_order(self._equations, before, self._S)
        self._T = square_root.combinations(self._equations, before, order)

    def __call__(self, lam: ArrayLike) -> Any:
        """G(lam), in the shape of lam."""
        return self._each(lam, lambda value: (self._solved(value)[1] ** 2).sum())

    def slope(self, lam: ArrayLike) -> Any:
        """G'(lam) = |nu|^2 - |d|^2: what the uncertainty allows, less what the worst perturbation d takes."""
        return self._each(lam, self._slope)

    def estimate(self, lam: ArrayLike) -> np.ndarray:
        """The estimate of the new state that the step yields with each lam, on a last axis."""
        x = self._each(lam, lambda value: self._solved(value)[0][:, 0])
        return np.where(self._before.after(self._equations).undetermined.N.any(axis=1), np.nan, x)

    def optimum(self) -> float:
        """The lam that minimises G, kept between (1 + 1e-8) and 1e8 times the bound."""
        from scipy.optimize import brentq  # here, so that importing the library stays light

        def slope(t: float) -> float:
            return self._slope(self.bound * (1 + np.exp(t)))

        if not self.bound:  # nothing can be perturbed
            return 0.0
        low, high = map(slope, SEARCH)
        if low == high == 0:  # the equations can be met exactly, so every lam costs nothing
            return DEFAULT * self.bound
        t = SEARCH[0] if low >= 0 else SEARCH[1] if high <= 0 else brentq(slope, *SEARCH, disp=False)
        return float(self.bound * (1 + np.exp(t)))

    def __repr__(self) -> str:
        return f"RobustCost(step={self._k}, bound={self.bound:.6g})"

    def _each(self, lam: ArrayLike, function: Any) -> Any:
        lams = real_array("lam", lam)
        if not require_above(lams.min(initial=np.inf), self._step, self._k):
            raise ModelError("lam is 0; G is defined only for a positive lam.")
        values = np.array([function(value) for value in lams.flat])
        return values.reshape(lams.shape + values.shape[1:])[()]

    def _solved(self, lam: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """x+, the whitened residual, and the factor that whitened it."""
        equations, T = self._step.equations(lam, FLOAT64), self._T
        TA, TVh = product(T, equations.A), product(T, equations.Vh)
        x, _, white, Reh = square_root.step(self._x, self._S, T @ equations.c(self._y), TA, TVh)
        return x, white, Reh

    def _slope(self, lam: float) -> float:
        _, white, Reh = self._solved(lam)
        weighted = self._T[: len(white)].T @ solve_triangular(
            Reh.T, white, lower=False
        )  # Vi times the residual
        data, robust = np.split(weighted, [len(self._step.noise)])
        nu, d = robust / lam, self._step.Mw.T @ self._step.noise.T @ data / lam
        return float((nu**2).sum() - (d**2).sum())
