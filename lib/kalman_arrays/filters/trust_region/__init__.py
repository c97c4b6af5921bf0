"""The trust-region filter, filters with a given gain, and the H-infinity filter."""

from .design import trs_design
from .disturbance import worst_case
from .existence import smallest_gamma
from .fixed_gain import fixed_gain_filter
from .hinf import hinf_filter
from .subproblem import trust_region_step

__all__ = [
    "fixed_gain_filter",
    "hinf_filter",
    "smallest_gamma",
    "trs_design",
    "trust_region_step",
    "worst_case",
]
