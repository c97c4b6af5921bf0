"""Kalman filters that do not diverge, each written once and run in any arithmetic."""

from . import examples, linalg
from .arithmetic import FLOAT64, Event, Exact, Fixed, Float, Tally
from .errors import Breakdown, ModelError
from .filters.kalman.entry import kalman_filter
from .filters.running.estimates import Estimates
from .models.prior import Prior
from .models.simulation import Simulation, simulate
from .models.state_space import StateSpace

__all__ = [
    "FLOAT64",
    "Breakdown",
    "Estimates",
    "Event",
    "Exact",
    "Fixed",
    "Float",
    "ModelError",
    "Prior",
    "Simulation",
    "StateSpace",
    "Tally",
    "examples",
    "kalman_filter",
    "linalg",
    "simulate",
]
