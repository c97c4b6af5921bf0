"""Things to track: paths in the image plane, noisy detections of them, and a small rendered clip.

A position is (column, row) in pixels, and a track is an array of positions, one for each frame.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import choice, real_array, whole_number
from ..errors import ModelError
from ..models.prior import Prior
from ..models.simulation import simulate
from ..models.state_space import StateSpace

DETECTOR_COV = ((5.62, -3.82), (-3.82, 2.63))  # Façanha, Costa Filho and Barreto (2019), in pixels squared


class Clip(NamedTuple):
    """Grey frames from 0 to 255, (T, rows, columns), and the true track of the ball in them, (T, 2)."""

    frames: np.ndarray
    track: np.ndarray


def synthetic_track(name: str) -> np.ndarray:
    """One of four tracks, in order of how badly they fit a constant velocity.

    "line" (170 frames) is straight, "walk" (170) sways about that line, "roll" (42) loses 60 % of its speed
    at frame 26, and "bounce" (120) is a bouncing ball, whose second coordinate is its height.
    """
    choice("name", name, ("line", "walk", "roll", "bounce"))
    if name == "bounce":
        return np.column_stack([10 + 2.0 * np.arange(120), _heights(120)])
    if name == "roll":
        k = np.arange(42)[:, None]
        return (20, 200) + (np.minimum(k, 26) + 0.4 * np.maximum(k - 26, 0)) * (6, -3)
    k = np.arange(170)[:, None]
    line = (30, 40) + k * (1.5, 1.0)
    return line if name == "line" else line + (6, 4) * np.sin(2 * np.pi * k / (80, 55))


def noisy_detections(
    track: ArrayLike,
    runs: int | None = None,
    *,
    R: ArrayLike = DETECTOR_COV,
    seed: int | np.random.Generator | None = None,
) -> np.ndarray:
    """Any (T, 2) track plus Gaussian noise of covariance R, as (T, 2) or (runs, T, 2). Gaps stay NaN.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.examples.noisy_detections([[0, 0], [1, 2], [2, 4]], runs=5, seed=0).shape
    (5, 3, 2)
    """
    positions = real_array("track", track, missing=True)
    if positions.ndim != 2 or positions.shape[1] != 2 or not len(positions):
        hint = " It looks transposed." if positions.ndim == 2 and len(positions) == 2 else ""
        raise ModelError(f"track has shape {positions.shape}; it must be (T, 2), a row for each frame.{hint}")
    noise_alone = StateSpace(0, np.zeros((2, 1)), 0, R)
    return positions + simulate(noise_alone, Prior(0, 0), len(positions), runs, seed).y


def ball_clip(*, noise: float = 20.0, post: bool = True, seed: int | None = 0) -> Clip:
    """Render a bouncing ball: 60 frames of 64 rows and 80 columns.

    Parameters
    ----------
    noise : float
        The standard deviation of each pixel, in grey levels. The ball is about 100 brighter than the wall.
    post : bool
        Whether a post stands in front. It displaces the detections beside it, and hides the ball briefly.
    seed : int, optional

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> clip = ka.examples.ball_clip()
    >>> ka.examples.detect_centroid(clip.frames).shape
    (60, 2)
    """
    spread = _level("noise", noise)
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))
    steps, radius, floor = 60, 3.0, 59
    track = np.column_stack([6 + 1.15 * np.arange(steps), floor - 0.5 - radius - _heights(steps) / 2])
    row, column = np.mgrid[:64, :80]
    scene = np.where(row < floor, 80 + 0.3 * row + 8 * np.sin(column / 5), 50.0)
    distance = np.hypot(column - track[:, 0, None, None], row - track[:, 1, None, None])
    cover = np.clip(radius + 0.5 - distance, 0, 1)  # the share of each pixel that the ball fills
    frames = scene + cover * (190 - scene)
    if post:
        frames[:, :floor, 48:56] = 35
    frames += spread * rng.standard_normal(frames.shape)
    return Clip(frames.round().clip(0, 255).astype(np.uint8), track)


def detect_centroid(frames: ArrayLike, *, threshold: float = 50.0, smallest: int = 6) -> np.ndarray:
    """Find one moving object before a still camera. Returns its track, with NaN where it is not seen.

    The background is each pixel's median over time. The object is the largest connected patch that differs
    from it by more than `threshold`, if that has at least `smallest` pixels, and its position is their mean.
    `frames` is (T, rows, columns), with a last axis of channels if in colour.
    """
    from scipy import ndimage  # here, so that importing the library stays quick

    pixels = real_array("frames", frames)
    if pixels.ndim not in (3, 4) or not pixels.size or len(pixels) < 3:
        raise ModelError(
            f"frames has shape {pixels.shape}; it must be (T, rows, columns), or that and channels, "
            "with 3 frames or more to tell the background."
        )
    threshold, smallest = _level("threshold", threshold), whole_number("smallest", smallest, 1)
    background, track = np.median(pixels, axis=0), np.full((len(pixels), 2), np.nan)
    for k, frame in enumerate(pixels):
        patches, count = ndimage.label(np.atleast_3d(abs(frame - background)).max(axis=2) > threshold)
        sizes = np.bincount(patches.ravel())[1:]
        if count and sizes.max() >= smallest:
            track[k] = np.argwhere(patches == 1 + sizes.argmax()).mean(axis=0)[::-1]
    return track


def _heights(steps: int) -> np.ndarray:
    """A ball dropped from 100 pixels, which keeps 85 % of its speed at each bounce."""
    heights, height, speed = np.empty(steps), 100.0, 0.0
    for k in range(steps):
        heights[k] = height
        speed -= 0.5
        height += speed
        if height < 0:
            height, speed = -0.85 * height, -0.85 * speed
    return heights


def _level(name: str, value: Any) -> float:
    level = real_array(name, value)
    if level.ndim or level < 0:
        raise ModelError(f"{name} is {value!r}; it must be one number of grey levels, 0 or more.")
    return float(level)
