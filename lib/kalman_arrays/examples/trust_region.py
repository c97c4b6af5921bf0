"""The systems of Façanha, Costa Filho and Barreto (2019), and things to track with them."""

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import real_array
from ..errors import ModelError
from ..models.prior import Prior
from ..models.state_space import StateSpace
from .caviar import read_caviar
from .kalman import Example
from .video import DETECTOR_COV, ball_clip, detect_centroid, noisy_detections, synthetic_track

__all__ = [
    "ball_clip",
    "destabilised_by_mu",
    "detect_centroid",
    "facanha_scalar",
    "facanha_video",
    "noisy_detections",
    "read_caviar",
    "synthetic_track",
]


def facanha_scalar(R: float = 0.09) -> Example:
    """The monograph's random walk: F = H = 1, and Q and the prior's variance are 0.01.

    R = 0.09 gives its Table 3.2 and its first H-infinity example. Its second has R = 0.01.
    """
    return Example(StateSpace(1, 1, 0.01, R), Prior(0, 0.01))


def facanha_video(
    q: float = 0.001, *, dt: float = 1.0, R: ArrayLike = DETECTOR_COV, start: ArrayLike = (0, 0)
) -> Example:
    """The monograph's tracker: two positions in pixels, then their two velocities, with Q = q I.

    The prior, at rest at `start` with covariance 1000 I, is the Kalman filter's. The monograph's trust-region
    gains use the default prior of `trs_design`. It gives no time between frames; `dt` = 1 counts in frames.
    """
    for name, value in (("q", q), ("dt", dt)):
        if real_array(name, value).ndim or value < 0:
            raise ModelError(f"{name} is {value!r}; it must be one number, 0 or more.")
    position = real_array("start", start)
    if position.shape != (2,):
        raise ModelError(f"start has shape {position.shape}; it must be one position, (column, row).")
    model = StateSpace(np.eye(4) + dt * np.eye(4, k=2), np.eye(2, 4), q * np.eye(4), R)
    return Example(model, Prior([*position, 0, 0], 1000 * np.eye(4)))


def destabilised_by_mu() -> Example:
    """A growing state that no sensor sees directly.

    With a long horizon the published trust-region gain is stable at mu = 0, and unstable beyond mu = 0.6998.
    """
    return Example(StateSpace([[1.0, 1.0], [0.0, 1.2]], [1, 0], np.eye(2), 1), Prior(np.zeros(2), np.eye(2)))
