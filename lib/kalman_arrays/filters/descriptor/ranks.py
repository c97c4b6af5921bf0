"""Which directions of the state are undetermined or known exactly, and which equations say nothing new.

All of it follows from the system and the pattern of gaps, so a short word cannot make a filter misjudge it.
"""

from dataclasses import dataclass

import numpy as np

from ...linalg.subspaces import Elimination, column_basis, eliminate_unknowns, product
from ...models.prior import Prior
from ..kalman.ranks import Undetermined
from .equations import Equations


@dataclass(frozen=True, eq=False)
class Ranks:
    """What kind of knowledge there is of one state."""

    undetermined: Undetermined
    U: np.ndarray  # the directions in which it is not known exactly

    @classmethod
    def of(cls, prior: Prior) -> "Ranks":
        return cls(Undetermined(prior._N), column_basis(np.hstack([prior._N, prior._S]))[0])

    def after(self, equations: Equations) -> "Ranks":
        """The same for the next state. It is this very object if all is determined and nothing is exact."""
        n, undetermined, U = len(self.U), self.undetermined, self.U
        if undetermined or not equations.determines:
            undetermined = Undetermined(
                eliminate_unknowns(product(equations.A, undetermined.N), equations.B).remainder
            )
        if equations.some_exact:
            U = column_basis(self.news(equations).remainder)[0]
        elif U.shape[1] < n:
            U = np.eye(n)
        same = undetermined is self.undetermined and U.shape == self.U.shape == (n, n)
        return self if same else Ranks(undetermined, U)

    def news(self, equations: Equations) -> Elimination:
        """Its independent rows are the equations that do not follow exactly from those above them."""
        return eliminate_unknowns(np.hstack([equations.Vh, product(equations.A, self.U)]), equations.B)

    def kept(self, equations: Equations) -> list[int]:
        """The states to eliminate. An undetermined direction that A erases would make Omega singular."""
        return self.undetermined.lost(equations.A).pinned
