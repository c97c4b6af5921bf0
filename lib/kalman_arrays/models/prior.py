"""What is known of the first state before the first measurement."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import matrix_balance, solve_discrete_lyapunov

from ..arguments import checked_keywords, read_only, real_array, whole_number
from ..errors import ModelError
from ..linalg.doubling import stationary_cov
from ..linalg.semidefinite import pivoted_factor, square_factor, thin_factor
from ..linalg.solvers import solve_triangular
from ..linalg.subspaces import cleaned
from .matrices import Frozen, covariance, require_type

if TYPE_CHECKING:
    from .state_space import StateSpace


class Prior(Frozen):
    """The mean and covariance of x[0], before y[0] is seen.

    Parameters
    ----------
    mean : array_like
        A vector, or a scalar for one state.
    cov : array_like
        Symmetric and positive semidefinite. A zero variance is exact knowledge.

    Attributes
    ----------
    n : int
        The number of states.
    mean : numpy.ndarray
    cov : numpy.ndarray or None
        None if some variance is infinite.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.Prior.from_information(mean=0, information=0.25).cov
    array([[4.]])
    """

    n: int
    mean: np.ndarray
    cov: np.ndarray | None
    # x = mean + S e + N d, where e has unit covariance and nothing at all is known of d.
    _S: np.ndarray
    _N: np.ndarray
    _given_information: np.ndarray | None

    @checked_keywords
    def __init__(self, mean: ArrayLike, cov: ArrayLike) -> None:
        mean, cov = _read(mean, "cov", cov)
        n = len(mean)
        self._set(
            n=n, mean=mean, cov=cov, _S=square_factor(cov), _N=np.zeros((n, 0)), _given_information=None
        )

    @classmethod
    @checked_keywords
    def from_information(cls, mean: ArrayLike, information: ArrayLike) -> Self:
        """The prior whose covariance is the inverse of `information`, which may be singular or zero."""
        mean, Y = _read(mean, "information", information)
        n = len(mean)
        L, known = pivoted_factor(Y)
        free = np.setdiff1d(np.arange(n), known)
        S, N = np.zeros((n, n)), np.eye(n)[:, free]
        root = solve_triangular(L[known], np.eye(len(known))).T
        S[known, : len(known)] = root
        N[known] = -cleaned(root @ L[free].T, abs(root) @ abs(L[free].T))
        prior = cls.__new__(cls)
        cov = None if free.size else read_only(S @ S.T)
        prior._set(n=n, mean=mean, cov=cov, _S=S, _N=N, _given_information=Y)
        return prior

    @classmethod
    def diffuse(cls, n: int) -> Self:
        """No knowledge at all of any of the n states: zero information, not a large variance."""
        n = whole_number("n", n, 1)
        return cls.from_information(np.zeros(n), np.zeros((n, n)))

    @classmethod
    def stationary(cls, model: "StateSpace") -> Self:
        """Zero mean, and the covariance P = F P F' + G Q G' that a stable model settles to with no input."""
        from .state_space import StateSpace

        require_type("model", model, StateSpace)
        for name in "FGQ":
            if getattr(model, name).ndim == 3:
                raise ModelError(f"{name} varies with time; a stationary prior needs constant F, G and Q.")
        if (doubled := stationary_cov(model.F, model.G @ thin_factor(model.Q))) is not None:
            return cls(np.zeros(model.n), doubled)
        radius = abs(np.linalg.eigvals(model.F)).max()
        if radius >= 1 - 1e-12:
            raise ModelError(
                f"F has an eigenvalue of modulus {radius:.6g}; a stationary prior needs all of them below 1. "
                "Use Prior.diffuse for a state that wanders."
            )
        W = model.G @ model.Q @ model.G.T
        # Solve in units in which the variances are alike, so that the small ones keep their digits.
        scale = _typical_sizes(model.F, W)
        P = solve_discrete_lyapunov(model.F / scale * scale.T, W / scale / scale.T)
        values, vectors = np.linalg.eigh(P / 2 + P.T / 2)
        if values[0] < 1e-9 * values[-1]:
            P = (vectors * np.maximum(values, 0.0)) @ vectors.T
        return cls(np.zeros(model.n), (P / 2 + P.T / 2) * scale * scale.T)

    @classmethod
    def _from_factor(cls, mean: np.ndarray, S: np.ndarray) -> Self:
        """The prior with covariance S S'. It keeps S, whose small directions would not survive squaring."""
        prior, n = cls.__new__(cls), len(mean)
        cov = read_only(S @ S.T)
        prior._set(n=n, mean=read_only(mean), cov=cov, _S=S, _N=np.zeros((n, 0)), _given_information=None)
        return prior

    def __repr__(self) -> str:
        name, M = ("cov", self.cov) if self.cov is not None else ("information", self._information())
        maker = "Prior" if self.cov is not None else "Prior.from_information"
        return f"{maker}(mean={self.mean.tolist()}, {name}={M.tolist()})"

    def _information(self) -> np.ndarray:
        """The information matrix, for a form that starts from one."""
        if self._given_information is not None:
            return self._given_information
        if not self._S.diagonal().all():
            raise ModelError(
                "the prior's cov is singular, and exact knowledge is infinite information. "
                "Use a covariance form, such as form='square_root', or leave form out."
            )
        root = solve_triangular(self._S, np.eye(self.n))
        return root.T @ root


def require_prior(prior: Any, n: int) -> None:
    """Refuse anything but a `Prior` of n states."""
    require_type("prior", prior, Prior)
    if prior.n != n:
        raise ModelError(f"prior has {prior.n} states, but the model has {n}. They must be equal.")


def _read(mean: ArrayLike, name: str, spread: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    vector = real_array("mean", mean)
    if vector.ndim > 2 or vector.size == 0 or vector.size != max(vector.shape, default=1):
        raise ModelError(f"mean has shape {vector.shape}; it must be a vector with an entry for each state.")
    M = covariance(name, spread, vector.size, "with a row for each entry of mean")
    if M.ndim == 3:
        raise ModelError(f"{name} has shape {M.shape}; a prior has one matrix, with no time axis.")
    return vector.reshape(-1), M


def _typical_sizes(F: np.ndarray, W: np.ndarray) -> np.ndarray:
    """A column of rough standard deviations: those after enough steps for the noise to reach every state."""
    P, power = W, F
    for _ in range(len(F).bit_length() + 2):
        P, power = P + power @ P @ power.T, power @ power
    unreached = matrix_balance(F, permute=False, separate=True)[1][0]
    return np.where(P.diagonal() > 0, np.sqrt(abs(P.diagonal())), unreached)[:, None]
