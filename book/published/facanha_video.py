"""The video experiments of Façanha, Costa Filho and Barreto (2019), on synthetic tracks."""

from collections.abc import Iterator
from functools import cache

import kalman_arrays as ka
import numpy as np
from IPython.display import Markdown

from . import links
from .report import Result, Verdict, figure, figures, table

TRACKS = ("line", "walk", "roll", "bounce")
RUNS = 100
MODEL, PRIOR = ka.examples.facanha_video()
TRIED_Q = (1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)
TRIED_MU = (0, 0.3, 1, 5, 20, 50, 100, 300, 1000, 3000, 10000)
KALMAN, FIVE, TWENTY = ("q", 0.001), ("mu", 5), ("mu", 20)


def misses(track: str, setting: tuple[str, float], seed: int = 1) -> np.ndarray:
    """The errors in position of a Kalman filter with Q = q I, or of the published gain for mu."""
    (knob, value), path = setting, ka.examples.synthetic_track(track)
    y = ka.examples.noisy_detections(path, RUNS, seed=seed)
    first = y[:, :1]
    if knob == "q":
        est = ka.kalman_filter(ka.examples.facanha_video(value).model, y - first, PRIOR)
    else:
        est = ka.fixed_gain_filter(MODEL, y - first, PRIOR, ka.trs_design(MODEL, value))
    return est.mean[..., :2] + first - path


def rmse(errors: np.ndarray) -> float:
    return float(np.sqrt((errors**2).sum(axis=-1).mean()))


@cache
def scores(track: str) -> list[float]:
    """At the stated settings, then at the best mu and the best q, which are chosen on other noise."""
    best = [
        min(((knob, value) for value in tried), key=lambda setting: rmse(misses(track, setting, seed=0)))
        for knob, tried in (("mu", TRIED_MU), ("q", TRIED_Q))
    ]
    return [rmse(misses(track, setting)) for setting in (KALMAN, FIVE, TWENTY, *best)]


def tracking_table() -> Markdown:
    header = ["Track", "Kalman", "μ = 5", "μ = 20", "Best μ", "Kalman, best Q"]
    return table(header, [(track, *(f"{score:.2f}" for score in scores(track))) for track in TRACKS])


def results() -> Iterator[Result]:
    slowed = [rmse(misses("roll", setting)[:, 26:]) for setting in (KALMAN, FIVE, TWENTY)]
    yield Result(
        "Figure 3.3",
        r"Frames of a rolling ball. When it is slowed at frame 26, the new filter ($\mu = 5$ or 20) "
        "follows it better than the Kalman filter.",
        "The clip is not available. After our synthetic ball slows, the Kalman filter misses by "
        f"{figure(slowed[0])} pixels, and the new filter by {figures(slowed[1:])}.",
        Verdict.UNCHECKED,
        slowed[0] < min(slowed[1:]),
        links.ROLL,
    )

    walks = [misses("walk", setting) for setting in (KALMAN, TWENTY)]
    kalman, shifted = ([rmse(walk[:, frame]) for frame in (31, 60, 135)] for walk in walks)
    yield Result(
        "Figure 3.4",
        "Frames 31, 60 and 135 of a pedestrian. In each, the new filter is the closer.",
        "The detections and their $R$ are not given. In those frames of our synthetic walk, the Kalman "
        rf"filter misses by {figures(kalman)} pixels, and $\mu = 20$ by {figures(shifted)}.",
        Verdict.UNCHECKED,
        np.less(kalman, shifted).all(),
        links.WALK,
    )

    track = ka.examples.synthetic_track("walk")
    by_axis = [np.sqrt((miss**2).mean(axis=(0, 1))) for miss in walks]
    yield Result(
        "Figure 3.5",
        "The pedestrian's path on each axis. The new filter stays nearer to it.",
        f"On our walk the errors on the two axes are {figures(by_axis[0])} pixels for the Kalman filter, and "
        rf"{figures(by_axis[1])} for $\mu = 20$.",
        Verdict.UNCHECKED,
        (by_axis[0] < by_axis[1]).all(),
        links.WALK,
    )
    correlations = [np.corrcoef((miss[0] + track)[:, 0], track[:, 0])[0, 1] for miss in walks]
    yield Result(
        "Figure 3.6",
        "Scatter plots of the same run. The new filter's points gather more closely.",
        f"On one run of our walk, the estimated and true $x$ have correlations of {correlations[0]:.4f} "
        rf"for the Kalman filter and {correlations[1]:.4f} for $\mu = 20$. The length of the path keeps "
        "both near 1.",
        Verdict.UNCHECKED,
        min(correlations) > 0.99,
        links.WALK,
    )

    kalman_rmse, five, twenty, best_mu, best_q = np.transpose([scores(track) for track in TRACKS])
    yield Result(
        "Table 3.3",
        "For the Kalman filter on the two axes: bias 9.58 and 11.97, root mean square error 18.02 and 22.95, "
        "correlation 0.9967 and 0.9968. For the new filter: 1.62 and 2.02, 3.08 and 3.96, and 0.9998.",
        "The detections, the reference path, $R$ and the starting state are not given. Our synthetic tracks, "
        "in the table below, cannot show what happened on the authors' data.",
        Verdict.UNCHECKED,
        True,
        links.WALK,
    )
    ratios = np.array([five, twenty]) / kalman_rmse
    yield Result(
        "Section 3.7: tracking",
        "With the stated settings, the new filter tracks better than the Kalman filter.",
        f"On our four tracks its error is {ratios.min():.1f} to {ratios.max():.1f} times as large. With a "
        r"much larger $\mu$ it does win on the three that manoeuvre, by up to "
        f"{(kalman_rmse / best_mu).max():.1f} times. A Kalman filter with a tuned $Q$ does better again on "
        "all four.",
        Verdict.NOT_REPRODUCED,
        ratios.min() > 1 and (best_mu < kalman_rmse)[1:].all() and (best_q < best_mu).all(),
        links.ROLL,
    )
