"""Running the two recursions, and forming the fields of the result from their stretches."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...running.belief import Belief
from ...running.watch import Watch
from ..driver import Problem
from . import precise
from .arrays import spreads
from .factors import Recursion, Stretch, Unsuited
from .stacks import Stacks, diagonals, during, inverses, sizes
from .states import substitute


class Record:
    """The filter for one group of runs from step `start` on.

    `before` is the filtered belief of the step before, or the prior if `start` is 0.
    """

    def __init__(self, problem: Problem, runs: np.ndarray, start: int, before: Belief) -> None:
        self.model, self.start = problem.model, start
        self.n, self.p = n, p = self.model.n, self.model.p
        self.y = problem.data.y if len(runs) == problem.data.y.shape[2] else problem.data.y[:, :, runs]
        self.stacks = Stacks(self.model, ~np.isnan(self.y[:, :, 0]))
        self.z = z = np.zeros((len(self.y), 2 * n + p, len(runs)))
        z[:, n:-n] = y = self.y if self.stacks.used.all() else np.nan_to_num(self.y)
        with Watch("raise", len(y)) as watch:
            recursion = Recursion(self.stacks, start, before.finite_factor(), problem.group_count)
            self.stretches = recursion.run(watch)
            if problem.u is not None and self.model.B is not None:
                z[1:, :n] = during(self.model.B, slice(-1)) @ problem.u[:-1, :, runs]
            x = before.x
            for stretch in self.stretches:
                watch.step = first = stretch.steps.start
                steps, part = self.stacks[stretch.distinct], z[first : stretch.steps.stop]
                if steps.J is not None:
                    part[:, :n] += steps.J @ y[np.arange(first, stretch.steps.stop) - 1]
                if stretch.digits and stretch.distinct == stretch.steps:
                    x = precise.substitute(part, x, steps, stretch.digits.columns)
                else:
                    substitute(part, x.astype(float), steps, stretch.posts)
                    x = part[-1, -n:]
            if not np.isfinite(z).all():
                raise Unsuited

    def fields(self) -> dict[str, Callable[[], np.ndarray]]:
        """The fields of `Estimates`. Their entries before `start` are left for the caller to fill."""
        n, p = self.n, self.p
        return {
            "mean": lambda: self.z[:, -n:].copy(),
            "predicted_mean": lambda: self.z[:, :n].copy(),
            "innovation": lambda: self.y - self.model.H @ self.z[:, :n],
            "cov": partial(self._over_time, lambda stretch: _square(stretch.S), n, n),
            "predicted_cov": partial(self._over_time, lambda s: _square(self._spreads(s)[:, p:]), n, n),
            "innovation_cov": partial(self._over_time, self._innovation_cov, p, p),
            "information": partial(self._over_time, _information, n, n),
            "gain": partial(self._over_time, self._gain, n, p),
            "log_likelihood": self._log_likelihood,
        }

    def _over_time(self, form: Callable[[Stretch], np.ndarray], *shape: int) -> np.ndarray:
        values = np.empty((len(self.y), *shape))
        for stretch in self.stretches:
            values[stretch.steps.start : stretch.steps.stop] = form(stretch)
        return values

    def _spreads(self, stretch: Stretch) -> np.ndarray:
        if stretch.digits:
            return stretch.digits.spreads
        H = during(self.model.H, np.array(stretch.distinct))
        return spreads(stretch.S_before, self.stacks[stretch.distinct], H)

    def _innovation_cov(self, stretch: Stretch) -> np.ndarray:
        return _square(self._spreads(stretch)[:, : self.p]) + during(self.model.R, np.array(stretch.distinct))

    def _gain(self, stretch: Stretch) -> np.ndarray:
        p = self.p
        return stretch.posts[:, p:, :p] @ inverses(stretch.posts[:, :p, :p])

    def _log_likelihood(self) -> np.ndarray:
        white = self.z[self.start :, self.n : -self.n]
        log_scale = sum(
            np.log(diagonals(s.posts)[:, : self.p]).sum() * (len(s.steps) / len(s.posts))
            for s in self.stretches
        )
        measured = np.count_nonzero(self.stacks.used[self.start :])
        return -0.5 * (np.einsum("kir,kir->r", white, white) + measured * np.log(2 * np.pi)) - log_scale


def _square(S: np.ndarray) -> np.ndarray:
    return S @ S.mT


def _information(stretch: Stretch) -> np.ndarray:
    singular = (diagonals(stretch.S)[:, :, None] <= 1e-15 * sizes(stretch.S)).any(axis=1, keepdims=True)
    return np.where(singular, np.inf, _square(inverses(stretch.S).mT))
