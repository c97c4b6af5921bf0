"""Which directions of the state are still undetermined, and which measurements say nothing new.

Both follow from the model and the pattern of gaps alone, not from the data or the sizes of the noises.
So they are worked out beside the constants, and a short word cannot make a filter misjudge them.
"""

import numpy as np

from ...linalg.semidefinite import pivoted_factor
from ...linalg.subspaces import Elimination, column_basis, eliminate, image_basis, product
from ...models.prior import Prior
from .constants import Motion, Sensor


class Undetermined:
    """The directions N of which nothing is known yet. N[free] is the identity."""

    def __init__(self, N: np.ndarray, free: list[int] | None = None) -> None:
        """Any N with the right range will do. Give `free` only if N[free] is the identity already."""
        self.N, self.free = column_basis(N) if free is None else (N, free)
        self._last_move: tuple[np.ndarray, Undetermined] | None = None

    def __bool__(self) -> bool:
        return bool(self.free)

    @property
    def pinned(self) -> list[int]:
        """The states that are determined once the free ones are given values."""
        return [i for i in range(len(self.N)) if i not in self.free]

    def determined(self) -> np.ndarray:
        """Z such that Z x is determined: the pinned states, less what they owe to the free ones."""
        Z = np.eye(len(self.N))[self.pinned]
        Z[:, self.free] = -self.N[self.pinned]
        return Z

    def placement(self) -> np.ndarray | None:
        """X such that X Z x is x with the free states at zero, or None if all is determined."""
        return np.eye(len(self.N))[:, self.pinned] if self else None

    def spend(self, H: np.ndarray) -> Elimination:
        """Let each row of H in turn determine one direction, if it sees any."""
        return eliminate(np.vstack([product(H, self.N), self.N]), len(H))

    def measured(self, H: np.ndarray) -> "Undetermined":
        """What is left after a measurement of H x."""
        if not self or not (spent := self.spend(H)).pivots:
            return self
        return Undetermined(spent.remainder, [i for j, i in enumerate(self.free) if j not in spent.pivots])

    def moved(self, F: np.ndarray) -> "Undetermined":
        """What is undetermined of F x."""
        if not self:
            return self
        if self._last_move is None or not np.array_equal(self._last_move[0], F):
            N, free = image_basis(product(F, self.N), self.N, self.free)
            self._last_move = F.copy(), self if N is self.N else Undetermined(N, free)
        return self._last_move[1]

    def lost(self, F: np.ndarray) -> "Undetermined":
        """The undetermined directions that F sends to zero. No later measurement can find them."""
        return self.measured(F)


class Uncertain:
    """The directions U in which the state is not known exactly. Needed only if a sensor has no noise."""

    def __init__(self, prior: Prior) -> None:
        self.U, self.free = column_basis(np.hstack([prior._N, prior._S]))

    def measure(self, sensor: Sensor) -> tuple[np.ndarray, np.ndarray]:
        """Take in a measurement. Returns which entries are news, and rows Z with Z e = 0 for the others."""
        p, U = len(sensor.H), self.U
        Rh, _ = pivoted_factor(sensor.R)
        result = eliminate(np.block([[Rh, product(sensor.H, U)], [np.zeros((len(U), Rh.shape[1])), U]]), p)
        self.U, self.free = image_basis(result.remainder, U, self.free)
        return result.independent, (np.eye(p) - result.multipliers[:p])[~result.independent]

    def move(self, motion: Motion) -> None:
        self.U, self.free = image_basis(np.hstack([product(motion.F, self.U), motion.Wh]), self.U, self.free)


def has_exact_sensor(R: np.ndarray) -> bool:
    """Whether R, or any matrix of a stack, may be singular."""
    scale = np.sqrt(np.diagonal(R, axis1=-2, axis2=-1))[..., None]
    return not scale.all() or bool((np.linalg.eigvalsh(R / scale / scale.mT)[..., 0] < 1e-12).any())
