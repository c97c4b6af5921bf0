"""The augmented state z = e (x) x, which holds x in the block of the active mode and zeros elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arguments import read_only
from ..errors import Breakdown
from ..limits import counted
from ..linalg import lower_factor
from .jump_moments import block_diagonal, factored_step, jump_factor
from .matrices import at
from .prior import Prior
from .state_space import StateSpace

if TYPE_CHECKING:
    from .jump import JumpSystem


@dataclass(frozen=True)
class Augmentation:
    """A jump system as an ordinary model of z. `JumpSystem.augment` makes one.

    Attributes
    ----------
    model : StateSpace
        z[k+1] = F z[k] + noise and y[k] = H z[k] + noise, with a time axis on F, H, G and R. The noises are
        white and uncorrelated, though not Gaussian. Q is the identity, so G is a factor of W.
    prior : Prior
        Of z[0].
    E : numpy.ndarray
        (n, N n): the matrix [I ... I], with x = E z.
    probabilities : numpy.ndarray
        (T, N): the probability of each mode.
    Z : numpy.ndarray
        (T, N, n, n): the second moments E(x x' 1{mode j}).
    W : numpy.ndarray
        (T, N n, N n): the covariance of the noise that drives z.
    """

    model: StateSpace
    prior: Prior
    E: np.ndarray
    probabilities: np.ndarray
    Z: np.ndarray
    W: np.ndarray


def augmented_dynamics(F: np.ndarray, transition: np.ndarray) -> np.ndarray:
    """The matrix Fz whose block (l, j) is transition[j, l] F[j]."""
    N, n, _ = F.shape
    return np.einsum("jl,jab->lajb", transition, F).reshape(N * n, N * n)


def augmented_sensor(H: np.ndarray, D: np.ndarray, pi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Hz = [H[0] ... H[N-1]], and R = the sum of pi[j] D[j] D[j]'."""
    return np.hstack(list(H)), np.einsum("j,jab->ab", pi, D @ D.mT)


def augmented_start(
    priors: Sequence[Prior], pi: np.ndarray, affine: bool
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The first estimate of z, a wide factor of its error covariance, and wide factors U[j] of each Z[j].

    The best affine estimate starts from the mean of z. The best strictly linear one starts from zero.
    """
    means = [prior.mean[:, None] for prior in priors]
    U = [np.sqrt(p) * np.hstack([prior._S, m]) for p, prior, m in zip(pi, priors, means, strict=True)]
    if not affine:
        return np.zeros(len(pi) * priors[0].n), block_diagonal(U), U
    S = np.hstack([block_diagonal([Uj[:, :-1] for Uj in U]), block_diagonal(means) @ jump_factor(pi)])
    return block_diagonal(means) @ pi, S, U


def augmentation(system: "JumpSystem", priors: Sequence[Prior], pi: np.ndarray, affine: bool) -> Augmentation:
    """Run the second moments through the mode probabilities `pi`, and collect each step's matrices."""
    z, S, U = augmented_start(priors, pi[0], affine)
    steps = []
    for k in counted(len(pi)):
        (F, G, H, D), transition = system._at(k), at(system.transition, k)
        B, C = np.sqrt(pi[k])[:, None, None] * G, [jump_factor(p) for p in transition]
        with np.errstate(all="ignore"):
            Z = np.array([Uj @ Uj.T for Uj in U])
            U, wide = factored_step(U, F, B, np.sqrt(transition), C)
            Wh, W = lower_factor(wide), wide @ wide.T
        if not (np.isfinite(Z).all() and np.isfinite(W).all()):
            raise Breakdown("the second moments grew beyond the range of float64", k)
        steps.append((augmented_dynamics(F, transition), *augmented_sensor(H, D, pi[k]), Wh, Z, W))
    Fz, Hz, R, Wh, Z, W = (read_only(np.array(stack)) for stack in zip(*steps, strict=True))
    model = StateSpace(Fz, Hz, np.eye(len(z)), R, G=Wh)
    E = read_only(np.tile(np.eye(system.n), system.N))
    return Augmentation(model, Prior._from_factor(z, lower_factor(S)), E, pi, Z, W)
