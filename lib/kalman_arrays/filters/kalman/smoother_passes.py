"""The smoother's two passes: `smoother_steps`, and the bookkeeping for undetermined directions.

The filter holds x = (estimate) + S eps + N delta, where nothing is known of delta. The pair c = (eps, delta)
is what the backward pass smooths. An equation that involves delta is spent on it by elimination, which is
what a rotation becomes as a variance grows without bound. With a finite prior there is no delta.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arithmetic import Array
from ...linalg.pivoted import gather
from ...linalg.subspaces import eliminate, product
from ...models.prior import Prior
from ..running.belief import Belief
from ..running.innovation import Correction
from .constants import Motion, Sensor
from .digits import Careful
from .form import driven
from .ranks import Undetermined
from .smoother_steps import condition, measurement_array, motion_array, step_back


@dataclass(frozen=True)
class Link:
    """The old c as a function of the new: c = offset + V c+ + D xi.

    Of the old delta, the part `kept` delta+ lives on, and the directions `lost` can never be determined.
    """

    offset: Array
    V: Array
    D: Array
    kept: np.ndarray
    lost: np.ndarray

    def back(self, never: Undetermined) -> Undetermined:
        """The directions of the old delta that all the data leave undetermined, from those of the new."""
        if len(self.kept) == len(never.N) and not self.lost.size:
            return never.moved(self.kept)
        return Undetermined(np.hstack([product(self.kept, never.N), self.lost]))


class Recorder(Careful):
    """A square-root filter that keeps, for each step, what the backward pass needs."""

    def start(self, prior: Prior, x: np.ndarray) -> None:
        super().start(prior, x)
        self.N = self.undetermined.N
        self.filtered: list[tuple[Array, Array, np.ndarray]] = []
        self.links: list[list[Link]] = [[]]  # those that lead to each filtered state from the one before

    def update(self, y: Array, sensor: Sensor) -> Correction | None:
        self.choose_digits(sensor.H, sensor.Rh)
        H = sensor.rounded("H")
        (p, n), q = H.shape, self.N.shape[1]
        pre, e = measurement_array(self.S, H, sensor.rounded("Rh")), y - H @ self.x
        shift, kept = None, np.eye(q)
        if q:
            spent = eliminate(np.vstack([product(sensor.H, self.N), self._loadings(self.N)]), p)
            M, finite = self._rounded("multipliers", spent.multipliers), ~spent.independent
            pre = np.vstack([pre, np.zeros((q, p + n))]) - M @ pre[:p]
            pre, shift, e = np.vstack([pre[:p][finite], pre[p:]]), M[p:] @ e, (e - M[:p] @ e)[finite]
            self.N, kept = spent.remainder[:n], spent.remainder[2 * n :]
        change, rest, first = condition(pre, e)
        change = driven(change, shift)
        if len(e) < p:  # the noise of the spent measurements is now the state's
            rest = gather(rest, rows=n)
        self.x, self.S = self.x + change[:n], rest[:n, :n].copy()
        V = np.hstack([rest[n:, :n], np.vstack([np.zeros((n, kept.shape[1])), kept])])
        self.links[-1].append(Link(change[n:], V, rest[n:, n:].copy(), kept, np.zeros((q, 0))))
        return None if q else Correction.from_factor(first[p : p + n], first[:p])

    def predict(self, motion: Motion, drive: Array | None) -> None:
        self.filtered.append((self.x, self.S, self.N))
        self.Wh, F, (n, q) = motion.Wh, motion.rounded("F"), self.N.shape
        pre, x = motion_array(self.S, F, motion.rounded("Wh")), driven(F @ self.x, drive)
        offset, M = self.arithmetic.zeros(n + q, x.shape[1]), np.zeros((2 * n + q, 0))
        lost = np.zeros((q, 0))
        if q:  # the new delta is the free entries of the new state, noise and all
            FN, after = product(motion.F, self.N), self.undetermined.moved(motion.F)
            free = after.free
            spent = eliminate(np.vstack([FN[free], self._loadings(FN)]), len(free))
            M, lost = spent.multipliers[len(free) :], spent.remainder[2 * n :]
            M[:n], self.N = after.N, after.N
            rounded = self._rounded("multipliers", M)
            pre = np.vstack([pre, np.zeros((q, pre.shape[1]))]) - rounded @ pre[free]
            x, offset = x - rounded[:n] @ x[free], -rounded[n:] @ x[free]
        post = gather(pre, rows=n)
        self.x, self.S = x, post[:n, :n].copy()
        V = np.hstack([post[n:, :n], M[n:]])
        self.links.append([Link(offset, V, post[n:, n:].copy(), M[2 * n :], lost)])

    def belief(self) -> Belief:
        return Belief.read(self.x, self.N, S=self.S)

    def smoothed(self) -> Iterator[Belief]:
        """The backward pass: the knowledge of each state given all the data, from the last to the first."""
        n, q = self.N.shape
        m, Z = self.arithmetic.zeros(n + q, self.x.shape[1]), self.arithmetic.array(np.eye(n + q, n))
        never = Undetermined(np.eye(q))
        self.filtered.append((self.x, self.S, self.N))
        while self.filtered:
            x, S, N = self.filtered.pop()
            L = np.hstack([S, N]) if N.size else S
            yield Belief.read(x + L @ m, product(N, never.N), S=L @ Z)
            for link in reversed(self.links.pop()):
                m, Z = step_back(m, Z, link.offset, link.V, link.D)
                never = link.back(never)
                if never:  # what lies along these directions means nothing, and might grow until it overflows
                    U = self._rounded("undetermined directions", never.N)
                    m[n:], Z[n:] = m[n:] - U @ m[n:][never.free], Z[n:] - U @ Z[n:][never.free]

    @staticmethod
    def _loadings(N: np.ndarray) -> np.ndarray:
        """How the rows for x, eps and delta depend on delta."""
        return np.vstack([N, np.zeros(N.shape), np.eye(N.shape[1])])
