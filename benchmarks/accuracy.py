"""Hard inputs with known answers, for the default Kalman filter, statsmodels, filterpy and simdkalman.

Each cell is the largest relative error in the last mean and covariance. A peer is run with its defaults and
again with the remedies that it offers, and all are told of a gap or of a missing prior in their own way.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import kalman_arrays as ka
import numpy as np
import simdkalman
from filterpy.kalman import KalmanFilter as FilterpyFilter
from filterpy.kalman import SquareRootKalmanFilter
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter as StatsmodelsFilter

TOLERANCE = 1e-6
VAGUE = 1e8  # stands for no prior where a library has no diffuse start
Answer = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Case:
    name: str
    F: np.ndarray
    H: np.ndarray
    Q: np.ndarray
    R: np.ndarray
    P0: np.ndarray | None
    y: np.ndarray
    mean: np.ndarray
    cov: np.ndarray

    @property
    def finite_P0(self) -> np.ndarray:
        return VAGUE * np.eye(len(self.F)) if self.P0 is None else self.P0.copy()


def case(name: str, P0: Any, y: Any, mean: Any, cov: Any, **matrices: Any) -> Case:
    """Matrices not named are identities, and the prior mean is zero."""
    mean, y = np.array(mean, dtype=float, ndmin=1), np.array(y, dtype=float)
    y = y.reshape(len(y), -1)
    I = np.eye(len(mean))
    given = {"F": I, "H": I, "Q": I, "R": np.eye(y.shape[1]), "P0": P0, "cov": cov, **matrices}
    arrays: dict[str, Any] = {
        letter: None if M is None else np.array(M, dtype=float, ndmin=2) for letter, M in given.items()
    }
    return Case(name, y=y, mean=mean, **arrays)


def level_in_units(unit: float) -> Case:
    """A random walk, long enough to reach the steady variance, which is the golden ratio less 1."""
    walk = case("", 1, np.ones(60), 1, (5**0.5 - 1) / 2)
    squared = {name: getattr(walk, name) * unit**2 for name in ("Q", "R", "P0", "cov")}
    return replace(
        walk, name=f"random walk in units of {unit:g}", y=walk.y * unit, mean=walk.mean * unit, **squared
    )


TREND = dict(F=[[1, 1], [0, 1]], H=[1, 0])
CASES = [
    case("prior variance 1e17", 1e17, [3, 5], 4, 0.5, Q=0),
    case("two sensors of variance 1e-10", 1e7, [[1, 3]], 2, 5e-11, H=[[1], [1]], R=1e-10 * np.eye(2)),
    case("half a row missing", [[1, 0.5], [0.5, 1]], [[2, np.nan]], [1, 0.5], [[0.5, 0.25], [0.25, 0.875]]),
    case("correlated prior", [[4, 2], [2, 3]], [2], [1, 0.5], [[2, 1], [1, 2.5]], H=[1, 0], R=4),
    case("no prior", None, [1, 3], [3, 2], [[1, 1], [1, 4]], **TREND),
    case("two prior variances of 1e30", 1e30 * np.eye(2), [1, 3], [3, 2], [[1, 1], [1, 4]], **TREND),
    case(
        "Q of rank one",
        np.eye(2),
        [0, 7],
        [3, 2],
        np.array([[3, 2], [2, 13]]) / 7,
        H=[1, 0],
        Q=[[0.25, 0.5], [0.5, 1]],
    ),
    case("prior variance 10", 10, [0, 32], 21, 21 / 32),
    level_in_units(1e-8),
    level_in_units(1e8),
]


def with_ours(c: Case) -> Answer:
    n = len(c.F)
    prior = ka.Prior.diffuse(n) if c.P0 is None else ka.Prior(np.zeros(n), c.P0)
    est = ka.kalman_filter(ka.StateSpace(c.F, c.H, c.Q, c.R), c.y, prior)
    return est.mean[-1], est.cov[-1]


def with_statsmodels(c: Case, careful: bool = False) -> Answer:
    """The careful run takes one sensor at a time, has no steady state, and takes a huge prior as diffuse."""
    p, n = c.H.shape
    peer = StatsmodelsFilter(
        p, n, design=c.H, transition=c.F, selection=np.eye(n), state_cov=c.Q, obs_cov=c.R
    )
    peer.bind(c.y.copy())
    if c.P0 is None or (careful and c.P0.diagonal().min() > 1e12 * c.R.max()):
        peer.initialize_diffuse()
    else:
        peer.initialize_known(np.zeros(n), c.finite_P0)
    if careful:
        peer.filter_univariate, peer.tolerance = True, 0
    found = peer.filter()
    return found.filtered_state[:, -1], found.filtered_state_cov[:, :, -1]


def with_filterpy(c: Case, kind: Any = FilterpyFilter) -> Answer:
    """It takes no NaN, so it is given only the sensors that reported."""
    n = len(c.F)
    seen = ~np.isnan(c.y).any(axis=0)
    peer = kind(n, int(seen.sum()))
    peer.x, peer.P, peer.F, peer.Q = np.zeros((n, 1)), c.finite_P0, c.F, c.Q
    peer.H, peer.R = c.H[seen], c.R[np.ix_(seen, seen)]
    for k, y in enumerate(c.y):
        if k:
            peer.predict()
        peer.update(y[seen, None])
    return peer.x.ravel(), peer.P


def with_simdkalman(c: Case) -> Answer:
    peer = simdkalman.KalmanFilter(c.F, c.Q, c.H, c.R)
    found = peer.compute(c.y[None], 0, np.zeros(len(c.F)), c.finite_P0, smoothed=False, filtered=True)
    return found.filtered.states.mean[0, -1], found.filtered.states.cov[0, -1]


FILTERS: dict[str, Callable[[Case], Answer]] = {
    "Ours": with_ours,
    "statsmodels": with_statsmodels,
    "statsmodels, careful": partial(with_statsmodels, careful=True),
    "filterpy": with_filterpy,
    "filterpy, square root": partial(with_filterpy, kind=SquareRootKalmanFilter),
    "simdkalman": with_simdkalman,
}


def verdict(solve: Callable[[Case], Answer], c: Case) -> str:
    """The error, in bold if it is beyond the tolerance."""
    try:
        with warnings.catch_warnings(action="ignore"):
            found = solve(c)
    except np.linalg.LinAlgError:
        return "**LinAlgError**"
    error = np.max([abs(a - b).max() / abs(b).max() for a, b in zip(found, (c.mean, c.cov), strict=True)])
    text = "0" if error == 0 else f"{error:.0e}"
    return text if error <= TOLERANCE else f"**{text}**"


def main() -> None:
    print(f"| Input | {' | '.join(FILTERS)} |")
    print("|---|" + "--:|" * len(FILTERS))
    for c in CASES:
        print(f"| {c.name} | {' | '.join(verdict(solve, c) for solve in FILTERS.values())} |")


if __name__ == "__main__":
    main()
