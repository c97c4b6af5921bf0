"""The default Kalman filter beside statsmodels, simdkalman and filterpy, and how its cost grows with length.

Each library sets up its model, filters, and gives the means, covariances and log-likelihood. Times are the
process's CPU time, the best of several turns taken in alternation, with one BLAS thread.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import kalman_arrays as ka
import numpy as np
import simdkalman
from filterpy.kalman import KalmanFilter as FilterpyFilter
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter as StatsmodelsFilter
from threadpoolctl import threadpool_limits

# A target in the plane at nearly constant velocity, with its position measured.
F = np.kron(np.eye(2), [[1.0, 1.0], [0.0, 1.0]])
Q = np.kron(np.eye(2), 0.1 * np.array([[1 / 3, 1 / 2], [1 / 2, 1.0]]))
POSITION = np.kron(np.eye(2), [[1.0, 0.0]])
R = np.array([[4.0, 1.0], [1.0, 2.0]])
X0, P0 = np.zeros(4), 100 * np.eye(4)

Answer = tuple[Any, ...]


def problem(steps: int, runs: int | None = None, varying: bool = False) -> tuple[np.ndarray, np.ndarray]:
    H = POSITION + 0.1 * np.random.default_rng(0).normal(size=(steps, 2, 4)) if varying else POSITION
    y = ka.simulate(ka.StateSpace(F, H, Q, R), ka.Prior(X0, P0), steps, runs=runs, seed=1).y
    return H, np.ascontiguousarray(y)


def with_ours(H: np.ndarray, y: np.ndarray) -> Answer:
    est = ka.kalman_filter(ka.StateSpace(F, H, Q, R), y, ka.Prior(X0, P0))
    return est.mean, est.cov, est.log_likelihood


def with_statsmodels(H: np.ndarray, y: np.ndarray) -> Answer:
    peer = StatsmodelsFilter(2, 4, design=H, transition=F, selection=np.eye(4), state_cov=Q, obs_cov=R)
    peer.bind(y)
    peer.initialize_known(X0, P0)
    found = peer.filter()
    return found.filtered_state.T, found.filtered_state_cov.T, found.llf


def with_simdkalman(H: np.ndarray, y: np.ndarray) -> Answer:
    found = simdkalman.KalmanFilter(F, Q, H, R).compute(
        y, 0, X0, P0, smoothed=False, filtered=True, observations=False, log_likelihood=True
    )
    constant = 0.5 * y[0].size * np.log(2 * np.pi)  # which simdkalman leaves out
    return found.filtered.states.mean, found.filtered.states.cov, found.log_likelihood - constant


def with_filterpy(H: np.ndarray, y: np.ndarray) -> Answer:
    """Without the log-likelihood, which would take filterpy longer than the filter does."""
    peer = FilterpyFilter(4, 2)
    peer.x, peer.P, peer.F, peer.Q, peer.R = X0.copy(), P0.copy(), F, Q, R
    return peer.batch_filter(y, Hs=H, update_first=True)[:2]


def best_times(*works: Callable[[], Any], turns: int = 9) -> list[float]:
    def timed(work: Callable[[], Any]) -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return np.min([[timed(work) for work in works] for _ in range(turns)], axis=0).tolist()


def difference(ours: Answer, theirs: Answer) -> float:
    """The largest difference in any field that both give, relative to the field's largest entry."""
    return max(np.max(abs(a - b)) / np.max(abs(b)) for a, b in zip(ours, theirs, strict=False))


def speed() -> None:
    print("| Work | Peer | Peer (ms) | Ours (ms) | Times as fast | Target | Answers differ by |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for work, peer, target, data in [
        ("4 states, 2 sensors, 10,000 steps", with_statsmodels, 3, problem(10_000)),
        ("1000 runs of 100 steps", with_simdkalman, 5, problem(100, runs=1000)),
        ("4 states, time-varying H, 2000 steps", with_filterpy, 1, problem(2000, varying=True)),
    ]:
        theirs, ours = best_times(partial(peer, *data), partial(with_ours, *data))
        print(
            f"| {work} | {peer.__name__.removeprefix('with_')} | {1e3 * theirs:.1f} | {1e3 * ours:.1f} "
            f"| {theirs / ours:.1f} | {target} | {difference(with_ours(*data), peer(*data)):.0e} |"
        )


def one_length(steps: int, varying: bool) -> None:
    """Print the seconds that one run takes, and the peak megabytes of the whole process."""
    import resource  # not on Windows

    rng = np.random.default_rng(0)
    H = POSITION + 0.1 * rng.normal(size=(steps, 2, 4)) if varying else POSITION
    (seconds,) = best_times(partial(with_ours, H, rng.normal(size=(steps, 2))), turns=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{seconds:.3f} | {peak / 1e6:.0f}")


def scaling() -> None:
    print("| Steps of 4 states | H | Time (s) | Peak memory of the process (MB) |")
    print("|--:|---|--:|--:|")
    for kind in ("constant", "time-varying"):
        for steps in (10_000, 100_000, 1_000_000):
            figures = subprocess.check_output([sys.executable, __file__, str(steps), kind], text=True)
            print(f"| {steps:,} | {kind} | {figures.strip()} |")


def main() -> None:
    with threadpool_limits(1):
        if sys.argv[1:]:  # `scaling` measures each length in a process of its own
            one_length(int(sys.argv[1]), sys.argv[2] == "time-varying")
            return
        speed()
        print()
        scaling()


if __name__ == "__main__":
    main()
