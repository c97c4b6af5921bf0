"""The measure of accuracy, and the search for the shortest word that meets it."""

import math
from collections.abc import Callable

import numpy as np

SURE = 3  # so many word lengths in a row must pass, since one may pass by the luck of its rounding
STRIDE = 6  # the most bits added at once: a very large departure says little about how many are missing


def departure(mean: np.ndarray, reference: np.ndarray, sigma: np.ndarray) -> float:
    """The root mean square over the steps of (mean - reference) / sigma, in the worst run and state.

    Each array is (runs, steps, states). Entries at which sigma is NaN are left out.
    """
    judged = ~np.isnan(sigma)
    squares = np.where(judged, (mean - reference) / sigma, 0.0) ** 2
    return float(np.sqrt(squares.sum(axis=1) / judged.sum(axis=1).clip(min=1)).max())


def shortest_word(excess: Callable[[int], float], first: int, longest: int) -> int | None:
    """The word length at which a row of `SURE` passes begins, searched for from `first`.

    `excess(w)` is the departure with w bits over the departure allowed, and is infinite after any event.
    """
    w = min(max(first, 2), longest)
    while excess(w) > 1:  # each bit should halve the departure
        if w == longest:
            return None
        w = min(w + math.ceil(min(math.log2(excess(w)), STRIDE)), longest)
    while w > 2 and excess(w - 1) <= 1:
        w -= 1
    while failed := [v for v in range(w, w + SURE) if excess(v) > 1]:
        w = failed[-1] + 1
        if w > longest:
            return None
    return w
