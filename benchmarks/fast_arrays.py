"""What a step of the fast array costs as the states grow in number, and how it compares with statsmodels.

Times are the processor time of the best of several tries, with one BLAS thread.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import kalman_arrays as ka
import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter
from threadpoolctl import threadpool_limits

SIZES = (50, 100, 200, 400, 800)


def best(*works: Callable[[], Any], tries: int = 5) -> list[float]:
    """The least time of each piece of work. They take turns, so that a busy spell falls on all alike."""
    times = np.empty((tries, len(works)))
    for attempt, index in np.ndindex(times.shape):
        start = time.process_time()
        works[index]()
        times[attempt, index] = time.process_time() - start
    return list(times.min(axis=0))


def likelihood(model: ka.StateSpace, y: np.ndarray, prior: ka.Prior | None, form: str = "fast") -> float:
    """The log-likelihood, from the stationary prior if none is given."""
    return ka.kalman_filter(model, y, prior or ka.Prior.stationary(model), form=form).log_likelihood


def dense_model(n: int) -> tuple[ka.StateSpace, ka.Prior]:
    """A stationary model with one sensor, whose F has no zeros of which to take advantage."""
    rng = np.random.default_rng(n)
    F = 0.95 * np.linalg.qr(rng.standard_normal((n, n)))[0]
    model = ka.StateSpace(F, rng.standard_normal(n), (1 - 0.95**2) * np.eye(n), 1)
    return model, ka.Prior(np.zeros(n), np.eye(n))


def growth() -> None:
    """Time a step at rank 1, as the difference between a long run and a run of one step."""
    print(
        "| States | Fast step, µs | Conventional step, µs | Ratio | Fast start, ms | Likelihoods differ by |"
    )
    print("|--:|--:|--:|--:|--:|--:|")
    fast, conventional = {}, {}
    for n in SIZES:
        model, prior = dense_model(n)
        y, few = ka.simulate(model, prior, 1001, seed=0).y, 100 if n <= 200 else 6
        if ka.kalman_filter(model, y[:2], prior, form="fast").rank.max() != 1:
            raise SystemExit(f"the displacement rank is not 1 at {n} states")
        runs = ((len(y), "fast"), (1, "fast"), (few + 1, "conventional"), (1, "conventional"))
        works = [partial(likelihood, model, y[:steps], prior, form) for steps, form in runs]
        long, start, slow, slow_start = best(*works)
        fast[n], conventional[n] = (long - start) / (len(y) - 1), (slow - slow_start) / few
        gap = abs(likelihood(model, y[: few + 1], prior) / works[2]() - 1)
        print(
            f"| {n} | {1e6 * fast[n]:.0f} | {1e6 * conventional[n]:.0f} | {conventional[n] / fast[n]:.1f} "
            f"| {1e3 * start:.1f} | {gap:.0e} |"
        )
    low, high = SIZES[0], SIZES[-1]
    power = np.log(fast[high] / fast[low]) / np.log(high / low)
    print(f"\nFrom {low} to {high} states a fast step grows like n^{power:.2f} (target: n^2 at most).")
    print(f"At 200 states it is {conventional[200] / fast[200]:.1f} times as fast (target: 10).")


def their_likelihood(model: ka.StateSpace, y: np.ndarray, prior: ka.Prior | None) -> float:
    """The same work by statsmodels' Chandrasekhar recursions, through its leanest interface."""
    peer = KalmanFilter(
        model.p,
        model.n,
        len(model.Q),
        design=model.H,
        obs_cov=model.R,
        transition=model.F,
        selection=model.G,
        state_cov=model.Q,
    )
    peer.bind(np.array(y))
    peer.filter_chandrasekhar = True
    if prior is None:
        peer.initialize_stationary()
    else:
        peer.initialize_known(np.array(prior.mean), np.array(prior.cov))
    return peer.loglike()


def seasonal() -> None:
    """The log-likelihood of 1000 steps of a seasonal model with 200 states, from the bare matrices."""
    model, stationary = ka.examples.seasonal_ar(200)
    y = ka.simulate(model, stationary, 1000, seed=0).y

    def ours(given: ka.Prior | None) -> float:
        prior = None if given is None else ka.Prior(given.mean, np.array(given.cov))
        return likelihood(ka.StateSpace(model.F, model.H, model.Q, model.R, G=model.G), y, prior)

    print("| Seasonal, 200 states, 1000 steps | Ours, ms | statsmodels, ms | Ratio (target: 3) | Differ by |")
    print("|---|--:|--:|--:|--:|")
    for name, given in (("All set-up included", None), ("Stationary covariance given", stationary)):
        works = partial(ours, given), partial(their_likelihood, model, y, given)
        mine, theirs = best(*works, tries=9)
        gap = abs(works[0]() / works[1]() - 1)
        print(f"| {name} | {1e3 * mine:.0f} | {1e3 * theirs:.0f} | {theirs / mine:.1f} | {gap:.0e} |")


def wide_prior() -> None:
    """A prior that is not stationary: F = H = Q = R = 1 and P0 = 10, so that the next P is 21/11."""
    model = ka.StateSpace(1, 1, 1, 1)
    ours = ka.kalman_filter(model, [0, 0], ka.Prior(0, 10), form="fast").predicted_cov[1, 0, 0]
    peer = KalmanFilter(1, 1, design=[[1]], obs_cov=[[1]], transition=[[1]], selection=[[1]], state_cov=[[1]])
    peer.bind(np.zeros((2, 1)))
    peer.filter_chandrasekhar = True
    peer.initialize_known(np.zeros(1), np.array([[10.0]]))
    theirs = peer.filter().predicted_state_cov[0, 0, 1]
    print("| P0 = 10 | Right | Ours | statsmodels' Chandrasekhar |\n|---|--:|--:|--:|")
    print(f"| Next predicted P | {21 / 11:.9f} | {ours:.9f} | {theirs:.9f} |")


def main() -> None:
    with threadpool_limits(1):
        for table in (growth, seasonal, wide_prior):
            table()
            print()


if __name__ == "__main__":
    main()
