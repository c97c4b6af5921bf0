"""The Markov jump linear system."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import checked_keywords, flag, read_only, whole_number
from ..errors import ModelError
from ..limits import counted, require_room
from ..linalg.subspaces import null_basis
from .jump_augmented import Augmentation, augmentation, augmented_dynamics
from .jump_reading import initial_probabilities, mode_matrices, mode_priors, transition_matrix
from .matrices import Frozen, at, require_shape, require_steps, time_axis
from .prior import Prior
from .simulation import Simulation, draw_start
from .structure import frames


class JumpSystem(Frozen):
    """A linear system whose matrices are chosen at each step by a hidden Markov chain.

    ::

        x[k+1] = F[j] x[k] + G[j] w[k]        j is the mode at step k, from 0 to N - 1
        y[k]   = H[j] x[k] + D[j] v[k]        w and v are white, of unit covariance

    Parameters
    ----------
    F, G, H, D : array_like
        Indexed [mode], or [time][mode] (always 4-D). A mode's matrix may be a scalar, its H a 1-D row and its
        G a 1-D column. For a matrix that the modes share, write ``[G] * N``. A lone scalar is shared too.
    transition : array_like
        Entry [i, j] is the probability that mode i is followed by mode j, so each row sums to 1.
        It may have a time axis.
    initial : array_like
        The probability of each mode at step 0.

    Attributes
    ----------
    n, p, N : int
        The numbers of states, sensors and modes.
    steps : int or None
        The length of the time axis, if there is one.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> system = ka.JumpSystem([1.2, 0.5], 1, 1, 1, transition=[[0.5, 0.5], [0.5, 0.5]], initial=[1, 0])
    >>> system, round(system.mean_square_radius, 3)
    (JumpSystem(n=1, p=1, N=2), 0.845)
    """

    F: np.ndarray
    G: np.ndarray
    H: np.ndarray
    D: np.ndarray
    transition: np.ndarray
    initial: np.ndarray
    n: int
    p: int
    N: int
    steps: int | None

    @checked_keywords
    def __init__(
        self,
        F: ArrayLike,
        G: ArrayLike,
        H: ArrayLike,
        D: ArrayLike,
        transition: ArrayLike,
        initial: ArrayLike,
    ) -> None:
        transition = transition_matrix(transition)
        N = transition.shape[-1]
        F, G = mode_matrices("F", F, N), mode_matrices("G", G, N, "column")
        H, D = mode_matrices("H", H, N, "row"), mode_matrices("D", D, N)
        n, p = F.shape[-2], H.shape[-2]
        for name, M, rows, columns, reason in (
            ("F", F, n, n, "a square"),
            ("G", G, n, None, "with a row for each state of F"),
            ("H", H, None, n, "with a column for each state of F"),
            ("D", D, p, None, "with a row for each row of H"),
        ):
            require_shape(f"each mode's {name}", M.reshape(-1, *M.shape[-2:])[0], rows, columns, reason)
        self._set(F=F, G=G, H=H, D=D, transition=transition, initial=initial_probabilities(initial, N))
        self._set(n=n, p=p, N=N)
        self._set(steps=time_axis(self._matrices, constant_ndim=3))

    def __repr__(self) -> str:
        steps = "" if self.steps is None else f", steps={self.steps}"
        return f"JumpSystem(n={self.n}, p={self.p}, N={self.N}{steps})"

    @property
    def mean_square_radius(self) -> float:
        """The factor by which the second moments grow in a step, in the long run and with no noise.

        The system is mean-square stable if it is below 1. Stable modes are neither needed nor enough.
        """
        self._require_constant("the mean-square radius", "F", "transition")
        return float(abs(np.linalg.eigvals(self._moment_dynamics())).max())

    def probabilities(self, steps: int) -> np.ndarray:
        """The probability of each mode at each step, (steps, N), before any measurement."""
        steps = whole_number("steps", steps, 1)
        require_steps({"transition": self.transition}, steps, "the call")
        pi = np.tile(self.initial, (steps, 1))
        for k in range(steps - 1):
            pi[k + 1] = pi[k] @ at(self.transition, k)
        return read_only(pi)

    @checked_keywords
    def augment(
        self,
        prior: Prior | Sequence[Prior],
        steps: int,
        *,
        affine: bool = True,
        freeze_probabilities: bool = False,
    ) -> Augmentation:
        """The ordinary model of z = e (x) x, where e marks the active mode. The options are `jump_filter`'s.

        Examples
        --------
        >>> import kalman_arrays as ka
        >>> system = ka.JumpSystem([1, 2], 1, 1, 1, transition=[[0.9, 0.1], [0.5, 0.5]], initial=[1, 0])
        >>> system.augment(ka.Prior(0, 1), steps=10).model.F[0]
        array([[0.9, 1. ],
               [0.1, 1. ]])
        """
        priors, steps = mode_priors(prior, self.n, self.N), whole_number("steps", steps, 1)
        affine, frozen = flag("affine", affine), flag("freeze_probabilities", freeze_probabilities)
        require_steps(self._matrices, steps, "the augmentation", constant_ndim=3)
        require_room(48 * steps * (self.N * self.n) ** 2, f"the augmentation over {steps:,} steps")
        return augmentation(self, priors, self._assumed_probabilities(steps, frozen), affine)

    def stationary(self) -> tuple["JumpSystem", list[Prior]]:
        """This system started from its stationary mode probabilities, and the prior of each mode to match.

        From that start the second moments never change, and the fast form needs only p columns.
        """
        self._require_constant("a stationary start", "F", "G", "transition")
        if (radius := self.mean_square_radius) >= 1 - 1e-12:
            raise ModelError(f"the mean-square radius is {radius:.6g}; a stationary start needs it below 1.")
        leaving = self.transition - np.diag(self.transition.diagonal())
        balanced = null_basis(leaving.T - np.diag(leaving.sum(axis=1)))
        if balanced.shape[1] != 1:
            raise ModelError(
                "transition has several stationary distributions; a stationary start needs just one."
            )
        pi = np.maximum(balanced[:, 0] / balanced.sum(), 0.0)
        noise = np.einsum("j,jl,jab->lab", pi, self.transition, self.G @ self.G.mT)
        Z = np.linalg.solve(np.eye(noise.size) - self._moment_dynamics(), noise.ravel()).reshape(noise.shape)
        priors = [Prior(np.zeros(self.n), Zj / p if p else 0 * Zj) for Zj, p in zip(Z, pi, strict=True)]
        return JumpSystem(self.F, self.G, self.H, self.D, self.transition, pi), priors

    @property
    def _matrices(self) -> dict[str, np.ndarray]:
        """Every matrix, 3-D if it is constant and 4-D if not."""
        return {name: getattr(self, name) for name in "FGHD"} | {"transition": self.transition[..., None]}

    def _at(self, k: int) -> list[np.ndarray]:
        """F, G, H and D of every mode at step k."""
        return [M[k] if M.ndim == 4 else M for M in (self.F, self.G, self.H, self.D)]

    def _assumed_probabilities(self, steps: int, frozen: bool) -> np.ndarray:
        return np.broadcast_to(self.initial, (steps, self.N)) if frozen else self.probabilities(steps)

    def _moment_dynamics(self) -> np.ndarray:
        """The matrix that moves all the entries of all the second moments one step on."""
        return augmented_dynamics(np.array([np.kron(F, F) for F in self.F]), self.transition)

    def _require_constant(self, purpose: str, *names: str) -> None:
        for name in names:
            if self._matrices[name].ndim == 4:
                raise ModelError(f"{name} varies with time; {purpose} needs it constant.")

    def _structured(self, psi: np.ndarray) -> "JumpSystem":
        self._require_constant("structured", "F", "G", "H", "transition")
        require_steps(self._matrices, len(psi), "the structured model", constant_ndim=3)
        T, Ti = (stack[:, None] for stack in frames(psi))
        F, G, H = T[1:] @ self.F @ Ti[:-1], T[1:] @ self.G, self.H @ Ti[:-1]
        return JumpSystem(F, G, H, self.D, self.transition, self.initial)

    def _simulate(
        self, prior: Any, steps: int, runs: int | None, rng: np.random.Generator, u: Any, perturbation: Any
    ) -> Simulation:
        for name, given in (("u", u), ("perturbation", perturbation)):
            if given is not None:
                raise ModelError(f"{name} was given, but a JumpSystem takes none. Leave {name} out.")
        priors, runs = mode_priors(prior, self.n, self.N), runs or 1
        require_steps(self._matrices, steps, "the simulation", constant_ndim=3)
        x, y = np.empty((runs, steps, self.n)), np.empty((runs, steps, self.p))
        modes, each = np.empty((runs, steps), dtype=int), np.arange(runs)
        mode = _draw_modes(np.tile(self.initial, (runs, 1)), rng)
        state = np.array([draw_start(start, self.n, runs, rng) for start in priors])[mode, :, each].T
        for k in counted(steps):
            F, G, H, D = self._at(k)
            w, v = (rng.standard_normal((M.shape[-1], runs)) for M in (G, D))
            x[:, k], y[:, k], modes[:, k] = state.T, (H @ state + D @ v)[mode, :, each], mode
            state = (F @ state + G @ w)[mode, :, each].T
            mode = _draw_modes(at(self.transition, k)[mode], rng)
        return Simulation(x, y, modes)


def _draw_modes(probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One mode for each row of probabilities."""
    edges = probabilities.cumsum(axis=1)
    return (rng.random((len(edges), 1)) >= edges / edges[:, -1:]).sum(axis=1)
