"""The book's data sets, and the systems of the papers that it follows."""

from .datasets import Series, co2, nile, us_accounts
from .descriptor import andrade_descriptor, terra_descriptor
from .fast import harmonic_tracker, rls, rotation_blocks, seasonal_ar, trend_and_season
from .jump import andrade_jump, jesus_jump, turning_target
from .kalman import Example, dyer_mcreynolds, figure_eight
from .trust_region import (
    ball_clip,
    destabilised_by_mu,
    detect_centroid,
    facanha_scalar,
    facanha_video,
    noisy_detections,
    read_caviar,
    synthetic_track,
)

__all__ = [
    "Example",
    "Series",
    "andrade_descriptor",
    "andrade_jump",
    "ball_clip",
    "co2",
    "destabilised_by_mu",
    "detect_centroid",
    "dyer_mcreynolds",
    "facanha_scalar",
    "facanha_video",
    "figure_eight",
    "harmonic_tracker",
    "jesus_jump",
    "nile",
    "noisy_detections",
    "read_caviar",
    "rls",
    "rotation_blocks",
    "seasonal_ar",
    "synthetic_track",
    "terra_descriptor",
    "trend_and_season",
    "turning_target",
    "us_accounts",
]
