"""Kalman filters that do not diverge, each written once and run in any arithmetic."""

from . import examples, linalg
from .arithmetic import FLOAT64, Event, Exact, Fixed, Float, Tally
from .errors import Breakdown, ModelError
from .filters.descriptor import descriptor_filter, robust_cost
from .filters.jump import imm_filter, jump_filter
from .filters.kalman.entry import kalman_filter
from .filters.kalman.fast_rls import fast_rls
from .filters.kalman.smoother import kalman_smoother
from .filters.running.estimates import Estimates
from .filters.trust_region import (
    fixed_gain_filter,
    hinf_filter,
    smallest_gamma,
    trs_design,
    trust_region_step,
    worst_case,
)
from .models.descriptor import DescriptorSystem, Uncertainty
from .models.jump import JumpSystem
from .models.prior import Prior
from .models.simulation import Simulation, simulate
from .models.state_space import StateSpace
from .models.structure import structured
from .sizing import word_lengths

__all__ = [
    "FLOAT64",
    "Breakdown",
    "DescriptorSystem",
    "Estimates",
    "Event",
    "Exact",
    "Fixed",
    "Float",
    "JumpSystem",
    "ModelError",
    "Prior",
    "Simulation",
    "StateSpace",
    "Tally",
    "Uncertainty",
    "descriptor_filter",
    "examples",
    "fast_rls",
    "fixed_gain_filter",
    "hinf_filter",
    "imm_filter",
    "jump_filter",
    "kalman_filter",
    "kalman_smoother",
    "linalg",
    "robust_cost",
    "simulate",
    "smallest_gamma",
    "structured",
    "trs_design",
    "trust_region_step",
    "word_lengths",
    "worst_case",
]
