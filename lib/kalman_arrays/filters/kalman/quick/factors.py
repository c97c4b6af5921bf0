"""The covariance recursion, a block of steps at a time."""

from dataclasses import dataclass, replace

import numpy as np

from ....limits import require_room
from ...running.watch import Watch
from ..ranks import has_exact_sensor
from . import checks, precise
from .arrays import post_arrays
from .stacks import Stacks, Steps, during

FIRST_BLOCK, WINDOW, BLOCK_ENTRIES = 64, 16, 100_000


class Unsuited(Exception):
    """The problem needs the step-by-step filter, to decide a rank or to report a breakdown."""


@dataclass(frozen=True)
class Stretch:
    """Successive steps and their post-arrays. A steady stretch has only one."""

    steps: range
    posts: np.ndarray
    before: np.ndarray  # the filtered factor from which it began
    digits: precise.Precise | None = None  # only if it was found with many digits

    @property
    def S(self) -> np.ndarray:
        n = len(self.before)
        return self.posts[:, -n:, -n:]

    @property
    def S_before(self) -> np.ndarray:
        return np.concatenate([self.before[None], self.S[:-1]])

    @property
    def distinct(self) -> range:
        """The steps that have a post-array of their own."""
        return self.steps[: len(self.posts)]

    def first(self, count: int) -> "Stretch":
        return replace(self, steps=self.steps[:count], posts=self.posts[:count])


class Recursion:
    """Covers the steps from `start` on with stretches, beginning from the factor S.

    A step that loses too many digits is done again with more. The loss may only reveal errors made earlier,
    so that work starts from the last factor that is known to be sound.
    """

    def __init__(self, stacks: Stacks, start: int, S: np.ndarray, copies: int) -> None:
        self.stacks, self.k, self.S, self.copies = stacks, start, S, copies
        self.stretches: list[Stretch] = []
        self.sound = start, S
        self.exact_sensor = has_exact_sensor(stacks.model.R)
        used = stacks.used
        self.changes = np.append(np.flatnonzero(used[1:] != used[:-1]) // used.shape[1] + 1, len(used))

    def run(self, watch: Watch) -> list[Stretch]:
        total, entries = len(self.stacks.used), (self.stacks.model.n + self.stacks.model.p) ** 2
        longest = max(2 * WINDOW, BLOCK_ENTRIES // entries)
        block, precise_until, burst, kept = FIRST_BLOCK, 0, 1, 0
        while self.k < total:
            watch.step = start = self.k
            require_room(8 * entries * self.copies * (total if self.stacks.varies else kept), "the factors")
            if start < precise_until:
                self._precise(range(start, min(precise_until, start + max(1, longest // 32), total)))
            elif not self._quick(range(start, min(start + min(block, longest), total))):
                burst = 2 * burst if self.k == start else 1  # hard steps tend to come together
                block, precise_until = FIRST_BLOCK // 4, self.k + burst
                self._go_back()
                continue
            kept += self.k - start
            block = FIRST_BLOCK if self._skip_if_steady() else min(block + block // 4, longest)
        return self.stretches

    def _constants(self, steps: range) -> Steps:
        found = self.stacks[steps]
        if self.exact_sensor:
            Wh = found.Wh
            if steps.start == 0:  # the prior stands in for the noise of the move into step 0
                Wh = np.concatenate([Wh, self.S * (np.array(steps) == 0)[:, None, None]], axis=2)
            if not checks.always_news(found.Rh, found.H, Wh):
                raise Unsuited
        return found

    def _quick(self, steps: range) -> bool:
        """Keep the steps before the first hard one. Returns whether that was all of them."""
        constants = self._constants(steps)
        stretch = Stretch(steps, post_arrays(self.S, constants, len(steps), self.exact_sensor), self.S)
        innovations, states = checks.shrunk(stretch.posts, stretch.S_before, constants)
        if self.exact_sensor:  # it rightly leaves variances of zero
            states &= checks.vague(stretch.posts, constants)
        hard = np.flatnonzero(innovations | states)
        stretch = stretch.first(hard[0]) if hard.size else stretch
        if stretch.steps:
            self._keep(stretch)
            for i in np.flatnonzero(checks.well_conditioned(stretch.S))[-1:]:
                self.sound = steps[i] + 1, stretch.S[i]
        return not hard.size

    def _precise(self, steps: range) -> None:
        H = during(self.stacks.model.H, slice(steps.start, steps.stop))
        unrounded = self.sound[1] if self.sound[0] == self.k else self.S
        posts, digits, S = precise.post_arrays(unrounded, self._constants(steps), len(steps), H)
        self._keep(Stretch(steps, posts, self.S, digits))
        self.sound = self.k, S

    def _keep(self, stretch: Stretch) -> None:
        if not np.isfinite(stretch.posts).all():
            raise Unsuited
        self.stretches.append(stretch)
        self.k, self.S = stretch.steps.stop, stretch.S[-1]

    def _go_back(self) -> None:
        self.k, self.S = self.sound[0], self.sound[1].astype(float)
        while self.stretches and self.stretches[-1].steps.start >= self.k:
            self.stretches.pop()
        if self.stretches and self.stretches[-1].steps.stop > self.k:
            self.stretches[-1] = self.stretches[-1].first(self.k - self.stretches[-1].steps.start)

    def _skip_if_steady(self) -> bool:
        """If the factor has settled, let it stand until the pattern of gaps next changes."""
        last = self.stretches[-1]
        if self.stacks.varies or len(last.steps) < WINDOW:
            return False
        window = max(WINDOW, len(last.steps) // 4)
        stop = int(self.changes[np.searchsorted(self.changes, self.k - window, side="right")])
        if stop <= self.k or not checks.steady(last.S[-window:], stop - self.k):
            return False
        if self.sound[0] == self.k:
            self.sound = stop, self.sound[1]
        digits = last.digits and precise.Precise(last.digits.columns[-1:], last.digits.spreads[-1:])
        self._keep(Stretch(range(self.k, stop), last.posts[-1:], self.S, digits))
        return True
