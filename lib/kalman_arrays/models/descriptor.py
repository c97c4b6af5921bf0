"""The descriptor system, whose dynamics are equations that need not be solvable for the next state."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import checked_keywords, read_only
from ..errors import ModelError
from ..linalg.subspaces import product
from .descriptor_simulation import simulate_descriptor
from .descriptor_uncertainty import Uncertainty, squared_norm, uncertainty_matrices, whitened
from .matrices import Frozen, at, covariance, matrix, require_shape, require_steps, require_type, time_axis
from .prior import Prior
from .simulation import Simulation
from .state_space import StateSpace

__all__ = ["DescriptorSystem", "Uncertainty"]


class DescriptorSystem(Frozen):
    """A linear system given by m equations in n states.

    ::

        E[k+1] x[k+1] = F[k] x[k] + w[k]        cov(w) = Q
        y[k]          = H[k] x[k] + v[k]        cov(v) = R

    Each matrix is constant, or 3-D with one entry for each step. Entry k multiplies x[k], so E[0] is never
    used. A scalar stands for a 1 x 1 matrix, and a 1-D E, F or H for a row.

    Parameters
    ----------
    E, F : array_like
        Both m x n. They may be singular, wide or tall.
    H : array_like
    Q, R : array_like
        Symmetric and positive semidefinite. An equation of zero variance holds exactly.
    uncertainty : Uncertainty, optional
        With it, `descriptor_filter` is the robust filter.

    Attributes
    ----------
    m, n, p : int
        The numbers of equations, states and sensors.
    steps : int or None
        The length of the time axis, if there is one.
    lam_bound : float
        The larger of the norms of Mf' inv(Q) Mf and Mh' inv(R) Mh, over all steps; 0 with no uncertainty.
        A multiplier lam above it serves at every step. `robust_cost` gives the bound of a single step.

    Notes
    -----
    `simulate` draws the whole trajectory from its Gaussian given the prior and the dynamics. If E is tall or
    singular, those equations also constrain x[0]. Where only later equations determine the last states, it
    adds as few as it needs, repeating the last matrices. Two of its arguments have a meaning of their own:

    u
        (T, n) or (runs, T, n): values for the states that the dynamics leave free, and NaN elsewhere.
    perturbation
        The true Delta, of norm 1 or less: a matrix, or a number that stands for a multiple of the identity,
        or one of either for each step. ``{"dynamics": ..., "measurement": ...}`` gives each part its own.

    Examples
    --------
    A level driven by an input of which nothing is known: one equation in two states.

    >>> import kalman_arrays as ka
    >>> ka.DescriptorSystem(E=[1, 0], F=[0.9, 1], H=[[1, 0], [1, 1]], Q=0.1, R=[[1, 0], [0, 1]])
    DescriptorSystem(m=1, n=2, p=2)
    """

    E: np.ndarray
    F: np.ndarray
    H: np.ndarray
    Q: np.ndarray
    R: np.ndarray
    uncertainty: Uncertainty | None
    m: int
    n: int
    p: int
    steps: int | None
    lam_bound: float
    _matrices: dict[str, np.ndarray]
    _sayed_M: np.ndarray | None  # the Mf of the true plant, which Sayed's filter moves to the measurement

    @checked_keywords
    def __init__(
        self,
        E: ArrayLike,
        F: ArrayLike,
        H: ArrayLike,
        Q: ArrayLike,
        R: ArrayLike,
        uncertainty: Uncertainty | None = None,
    ) -> None:
        E, F, H = matrix("E", E, "row"), matrix("F", F, "row"), matrix("H", H, "row")
        (m, n), p = E.shape[-2:], H.shape[-2]
        require_shape("F", F, m, n, "like E")
        require_shape("H", H, None, n, "with a column for each column of E")
        Q = covariance("Q", Q, m, "with a row for each row of E")
        R = covariance("R", R, p, "with a row for each row of H")
        if uncertainty is not None:
            require_type("uncertainty", uncertainty, Uncertainty)
        nominal = {"E": E, "F": F, "H": H, "Q": Q, "R": R}
        matrices = nominal | uncertainty_matrices(uncertainty, m, n, p)
        self._set(**nominal, uncertainty=uncertainty, m=m, n=n, p=p, steps=time_axis(matrices))
        self._set(_matrices=matrices, _sayed_M=None)
        self._set(lam_bound=max(self._bound("Q", "Mf"), self._bound("R", "Mh")))

    @classmethod
    @checked_keywords
    def sayed(
        cls, F: ArrayLike, H: ArrayLike, Q: ArrayLike, R: ArrayLike, M: ArrayLike, N: ArrayLike
    ) -> Self:
        """The system whose robust filter is that of Sayed (2001), for x+ = (F + M Delta N) x + w.

        That filter charges the perturbation to the next measurement, where it shows as H M Delta N x. So
        E = I, Mh = H M and Nf = N, and there is no Mf. `simulate` still perturbs F.

        Examples
        --------
        >>> import kalman_arrays as ka
        >>> ka.DescriptorSystem.sayed(F=0.9, H=2, Q=1, R=1, M=0.5, N=0.2).lam_bound
        1.0
        """
        model, M, N = StateSpace(F, H, Q, R), matrix("M", M, "column"), matrix("N", N, "row")
        require_shape("M", M, model.n, None, "with a row for each state")
        require_shape("N", N, None, model.n, "with a column for each state")
        time_axis(model._matrices | {"M": M, "N": N})
        earlier = M if M.ndim == 2 else np.concatenate([M[:1], M[:-1]])
        uncertainty = Uncertainty(Mh=model.H @ earlier, Nf=N)
        system = cls(np.eye(model.n), model.F, model.H, model.Q, model.R, uncertainty)
        system._set(_sayed_M=M)
        return system

    @property
    def nominal(self) -> "DescriptorSystem":
        """The same system with no uncertainty."""
        return DescriptorSystem(self.E, self.F, self.H, self.Q, self.R)

    def __repr__(self) -> str:
        steps = "" if self.steps is None else f", steps={self.steps}"
        uncertainty = "" if self.uncertainty is None else f", uncertainty={self.uncertainty}"
        return f"DescriptorSystem(m={self.m}, n={self.n}, p={self.p}{steps}{uncertainty})"

    def _bound(self, noise: str, doubt: str) -> float:
        V, M = self._matrices[noise], self._matrices[doubt]
        steps = range(time_axis({noise: V, doubt: M}) or 1) if M.size else ()
        names = f"{noise} and {doubt}"
        return max((squared_norm(whitened(at(V, k), at(M, k), names)[1]) for k in steps), default=0.0)

    def _structured(self, psi: np.ndarray) -> "DescriptorSystem":
        """Apply X[k+1] = X[k] psi[k]' to every matrix that multiplies the state."""
        require_steps(self._matrices, len(psi), "the structured system")
        moved = dict(self._matrices)
        for name in ("E", "F", "H", "Ne", "Nf", "Nh"):
            if moved[name].ndim == 3:
                raise ModelError(f"{name} varies with time; structured needs it constant.")
            sequence = [moved[name]]
            for step in psi[:-1]:
                sequence.append(product(sequence[-1], step.T))
            moved[name] = read_only(np.array(sequence))
        uncertainty = self.uncertainty and Uncertainty(
            **{name: moved[name] for name, M in vars(self.uncertainty).items() if M is not None}
        )
        system = DescriptorSystem(moved["E"], moved["F"], moved["H"], self.Q, self.R, uncertainty)
        system._set(_sayed_M=self._sayed_M)
        return system

    def _simulate(
        self, prior: Prior, steps: int, runs: int | None, rng: np.random.Generator, u: Any, perturbation: Any
    ) -> Simulation:
        if perturbation is not None and self.uncertainty is None:
            raise ModelError("perturbation needs a system with an Uncertainty; this one has none.")
        plant = self._matrices | ({} if self._sayed_M is None else {"Mf": self._sayed_M})
        require_steps(plant, steps, "the simulation")
        return simulate_descriptor(plant, prior, steps, runs, rng, u, perturbation)
