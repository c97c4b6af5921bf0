"""Number formats, and the arrays that round as a machine with that format would."""

from .array import Array, MachineArray, arithmetic_of, floats
from .base import FLOAT64, Arithmetic
from .exact import Exact
from .fixed import Fixed
from .floating import Float
from .tally import Event, Tally

__all__ = [
    "FLOAT64",
    "Arithmetic",
    "Array",
    "Event",
    "Exact",
    "Fixed",
    "Float",
    "MachineArray",
    "Tally",
    "arithmetic_of",
    "floats",
]
