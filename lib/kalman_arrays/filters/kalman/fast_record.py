"""The record of a fast run. It keeps the changes in P, and adds them up in float64 only when asked."""

from collections.abc import Callable, Iterator

import numpy as np

from ...arithmetic import Array, Event, floats
from ...models.matrices import at
from ..running.belief import Belief, over_time
from ..running.innovation import Correction
from .fast_constants import FastModel
from .fast_stages import Stage


class FastRecord:
    """One group of runs. The loop appends (stage, predicted, white, filtered) to `steps`."""

    def __init__(self, fast: FastModel, y: np.ndarray, used: np.ndarray) -> None:
        self.fast, self.y, self.used = fast, y, used
        self.steps: list[tuple[Stage, Array, Array, Array]] = []

    def fields(self) -> dict[str, Callable[[], np.ndarray]]:
        """The fields of `Estimates`, for a `Part`."""
        (T, p, runs), n, H = self.y.shape, self.fast.model.n, self.fast.model.H

        def field(values: Callable[[], Iterator[Array]], *shape: int) -> Callable[[], np.ndarray]:
            return lambda: over_time(map(floats, values()), T, shape)

        def innovations() -> Iterator[np.ndarray]:
            return (self.y[k] - at(H, k) @ floats(x) for k, (_, x, *_) in enumerate(self.steps))

        return {
            "mean": field(lambda: (filtered for *_, filtered in self.steps), n, runs),
            "predicted_mean": field(lambda: (x for _, x, *_ in self.steps), n, runs),
            "cov": field(self._covs, n, n),
            "predicted_cov": field(self._predicted_covs, n, n),
            "information": field(lambda: (Belief(P[:, :0], P).information() for P in self._covs()), n, n),
            "gain": field(self._gains, n, p),
            "innovation": field(innovations, p, runs),
            "innovation_cov": field(self._innovation_covs, p, p),
            "log_likelihood": self._log_likelihood,
            "rank": field(lambda: (len(stage.signs) for stage in self._stages())),
        }

    def negative_variances(self) -> list[Event]:
        """An event for each filtered variance below zero. Finding them forms every covariance."""
        return [
            Event(k, "negative variance", f"P[{i}, {i}]")
            for k, P in enumerate(self._covs())
            for i in np.flatnonzero(P.diagonal() < 0)
        ]

    def _stages(self) -> Iterator[Stage]:
        return (stage for stage, *_ in self.steps)

    def _predicted_covs(self) -> Iterator[np.ndarray]:
        for k, stage in enumerate(self._stages()):
            if stage.S is not None:
                P = floats(stage.S) @ floats(stage.S).T
            yield P
            L = floats(stage.L)
            P = self.fast.moved_exactly(k, self.fast.moved_exactly(k, P).T) + (L * stage.signs) @ L.T
            P = P / 2 + P.T / 2

    def _covs(self) -> Iterator[np.ndarray]:
        for stage, P in zip(self._stages(), self._predicted_covs(), strict=True):
            Kb = floats(stage.Kb)
            yield P - Kb @ Kb.T

    def _gains(self) -> Iterator[np.ndarray]:
        for stage, used in zip(self._stages(), self.used, strict=False):
            K = np.zeros((len(stage.Kb), len(used)))
            K[:, used] = Correction.from_factor(stage.Kb, stage.Reh).K
            yield K

    def _innovation_covs(self) -> Iterator[np.ndarray]:
        model = self.fast.model
        for k, stage in enumerate(self._stages()):
            if stage.whole_Reh is None:
                HS = at(model.H, k) @ floats(stage.S)
                yield HS @ HS.T + at(model.R, k)
            else:
                yield floats(stage.whole_Reh) @ floats(stage.whole_Reh).T

    def _log_likelihood(self) -> np.ndarray:
        if len(self.steps) < len(self.y):
            return np.full(self.y.shape[2], np.nan)
        white = floats(np.concatenate([white for _, _, white, _ in self.steps]))
        deviations = floats(np.concatenate([stage.Reh.diagonal() for stage in self._stages()]))
        log_scale = np.log(deviations).sum() if deviations.all() else np.nan
        return -0.5 * ((white * white).sum(axis=0) + len(white) * np.log(2 * np.pi)) - log_scale
