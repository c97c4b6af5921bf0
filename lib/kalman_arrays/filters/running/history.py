"""The record of a filter that alternates prediction and measurement, and the fields formed from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...linalg.semidefinite import square_factor
from .belief import Belief, belief_fields, over_time
from .innovation import Correction


@dataclass(frozen=True)
class Update:
    """One measurement update. H and R are those of all p sensors, and `used` marks the entries used."""

    H: np.ndarray
    R: np.ndarray
    used: np.ndarray
    after: Belief
    correction: Correction | None = None  # None if the form computes no gain


class History:
    """One group of runs. The loop appends to `predicted` and then to `updates`, once each for every step."""

    def __init__(self, y: np.ndarray, n: int) -> None:
        self.y, self.n = y, n
        self.predicted: list[Belief] = []
        self.updates: list[Update] = []

    def fields(self) -> dict[str, Callable[[], np.ndarray]]:
        """The fields of `Estimates`, for a `Part`."""
        (steps, p, runs), n = self.y.shape, self.n
        done = range(len(self.updates))
        return {
            **belief_fields([update.after for update in self.updates], steps, n, runs),
            **belief_fields(self.predicted, steps, n, runs, "predicted_"),
            "gain": lambda: over_time([self._gain(k) for k in done], steps, (n, p)),
            "innovation": lambda: over_time(
                [self.y[k] - self._forecast(k).mean() for k in done], steps, (p, runs)
            ),
            "innovation_cov": lambda: over_time([self._innovation_cov(k) for k in done], steps, (p, p)),
            "log_likelihood": self._log_likelihood,
        }

    @cached_property
    def _corrections(self) -> list[Correction]:
        return [
            update.correction
            or Correction.from_belief(
                before, update.H[update.used], square_factor(update.R[np.ix_(update.used, update.used)])
            )
            for before, update in zip(self.predicted, self.updates, strict=False)
        ]

    def _forecast(self, k: int) -> Belief:
        return self.predicted[k].through(self.updates[k].H)

    def _gain(self, k: int) -> np.ndarray:
        update = self.updates[k]
        K = np.zeros(update.H.T.shape)
        K[:, update.used] = self._corrections[k].K
        return K * update.after.known()

    def _innovation_cov(self, k: int) -> np.ndarray:
        update = self.updates[k]
        Re = self._forecast(k).cov() + update.R
        if update.correction and update.correction.Re is not None:
            Re[np.ix_(update.used, update.used)] = update.correction.Re
        return Re

    def _log_likelihood(self) -> np.ndarray:
        total = np.full(self.y.shape[2], 0.0 if len(self.updates) == len(self.y) else np.nan)
        for y, before, update, correction in zip(
            self.y, self.predicted, self.updates, self._corrections, strict=False
        ):
            total += correction.log_density((y - update.H @ before.x)[update.used])
        return total
