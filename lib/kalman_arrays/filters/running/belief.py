"""A filter's knowledge of the state at one step, read out of the machine into float64."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arithmetic import Array, floats
from ...arithmetic.tally import report
from ...errors import Breakdown
from ...linalg import inverse, lower_factor
from ...linalg.semidefinite import square_factor
from ...linalg.subspaces import null_basis, product


@dataclass(frozen=True)
class Belief:
    """The state is x + (an error of covariance P = S S') + (any combination of the columns of N).

    A form gives P or S, whichever it keeps, and the information Y if it keeps that.
    """

    x: np.ndarray  # (n, runs)
    P: np.ndarray | None = None
    S: np.ndarray | None = None
    Y: np.ndarray | None = None
    N: np.ndarray | None = None

    @classmethod
    def read(cls, x: Array, N: np.ndarray | None = None, **spread: Array) -> "Belief":
        """Copy a form's arrays. A non-finite value is a breakdown, and a negative variance an event."""
        arrays = {name: np.array(floats(M)) for name, M in {"x": x, **spread}.items()}
        for name, M in arrays.items():
            if not np.isfinite(M).all():
                raise Breakdown(f"the {'estimate' if name == 'x' else 'covariance'} is no longer finite")
        if "P" in arrays:
            for i in np.flatnonzero(arrays["P"].diagonal() < 0):
                report("negative variance", f"P[{i}, {i}]")
        return cls(**arrays, N=N if N is not None and N.size else None)

    def finite_cov(self) -> np.ndarray:
        return self.S @ self.S.T if self.S is not None else np.asarray(self.P)

    def finite_factor(self) -> np.ndarray:
        return self.S if self.S is not None else square_factor(self.finite_cov())

    def sizes(self) -> np.ndarray:
        """How large each entry of the state may be, in each run."""
        return abs(self.x) + np.sqrt(abs(self.finite_cov().diagonal()))[:, None]

    def through(self, H: np.ndarray) -> "Belief":
        """The knowledge of H x."""
        N = None if self.N is None else product(H, self.N)
        if self.S is not None:
            return Belief(H @ self.x, S=H @ self.S, N=N)
        return Belief(H @ self.x, P=H @ self.finite_cov() @ H.T, N=N)

    def known(self) -> np.ndarray:
        """A column of 1 for each determined entry and NaN for each other."""
        return (
            np.ones((len(self.x), 1))
            if self.N is None
            else np.where(self.N.any(axis=1), np.nan, 1.0)[:, None]
        )

    def mean(self) -> np.ndarray:
        return self.x if self.N is None else self.x * self.known()

    def cov(self) -> np.ndarray:
        return self.finite_cov() if self.N is None else self.finite_cov() * self.known() * self.known().T

    def information(self) -> np.ndarray:
        if self.Y is not None:
            return self.Y
        # Information is about the combinations Z x that are determined.
        Z = np.eye(len(self.x)) if self.N is None else null_basis(self.N.T).T
        infinite = np.full((len(self.x),) * 2, np.inf)
        try:
            if self.S is None:
                return Z.T @ inverse(Z @ self.finite_cov() @ Z.T) @ Z
            L = lower_factor(Z @ self.S)
            if (L.diagonal() <= 1e-15 * abs(L).sum(axis=1)).any():
                return infinite
            root = inverse(L) @ Z
            return root.T @ root
        except Breakdown:
            return infinite


def over_time(values: Iterable[Any], steps: int, shape: tuple[int, ...]) -> np.ndarray:
    """Stack one value for each step, with NaN for the steps that a breakdown cut off."""
    stacked = np.full((steps, *shape), np.nan)
    for k, value in enumerate(values):
        stacked[k] = value
    return stacked


def belief_fields(
    beliefs: Sequence[Belief], steps: int, n: int, runs: int, prefix: str = ""
) -> dict[str, Callable[[], np.ndarray]]:
    """The fields `mean`, `cov` and `information`, or with the prefix "predicted_" the first two."""
    fields = {
        prefix + "mean": lambda: over_time([b.mean() for b in beliefs], steps, (n, runs)),
        prefix + "cov": lambda: over_time([b.cov() for b in beliefs], steps, (n, n)),
    }
    if not prefix:
        fields["information"] = lambda: over_time([b.information() for b in beliefs], steps, (n, n))
    return fields
