"""What every arithmetic offers, and the native one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np


class Arithmetic(ABC):
    """A number format with its rules for rounding."""

    @abstractmethod
    def array(self, values: Any) -> Any:
        """Round `values` to this format. Arithmetic on the result stays in the format."""

    @abstractmethod
    def spacing(self, size: Any) -> Any:
        """About how far apart neighbouring numbers are at magnitude `size`: the unit of rounding error."""

    def zeros(self, *shape: int) -> Any:
        """An array of zeros in this format."""
        return self.array(np.zeros(shape))

    def eye(self, n: int) -> Any:
        """The identity matrix in this format."""
        return self.array(np.eye(n))


@dataclass(frozen=True)
class Native(Arithmetic):
    """The computer's own double precision: plain NumPy arrays, and LAPACK."""

    def array(self, values: Any) -> np.ndarray:
        return np.array(values, dtype=float)

    def spacing(self, size: Any) -> Any:
        return 2.0**-52 * size

    def __repr__(self) -> str:
        return "FLOAT64"


FLOAT64 = Native()
