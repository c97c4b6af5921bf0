"""The scalar operations that a simulated format must supply."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from .array import MachineArray, rounded
from .base import Arithmetic


class Simulated(Arithmetic):
    """A format emulated one operation at a time.

    The underscored methods act on *raw* values, the Python objects that stand for the machine's words.
    Raw values are ordered like the numbers that they stand for.
    """

    _zero: Any

    @abstractmethod
    def _settings(self) -> dict[str, Any]: ...

    @abstractmethod
    def _encode(self, value: Any) -> Any: ...

    @abstractmethod
    def _add(self, a: Any, b: Any) -> Any: ...

    @abstractmethod
    def _subtract(self, a: Any, b: Any) -> Any: ...

    @abstractmethod
    def _multiply(self, a: Any, b: Any) -> Any: ...

    @abstractmethod
    def _divide(self, a: Any, b: Any) -> Any: ...

    @abstractmethod
    def _sqrt(self, a: Any) -> Any: ...

    def _decode(self, a: Any) -> float:
        return float(a)

    def _negative(self, a: Any) -> Any:
        return -a

    def _absolute(self, a: Any) -> Any:
        return abs(a)

    def _dot(self, row: Sequence[Any], column: Sequence[Any]) -> Any:
        """Sum the products from left to right, rounding each product and each sum."""
        return reduce(self._add, map(self._multiply, row, column)) if row else self._zero

    @cached_property
    def _elementwise(self) -> dict[str, Any]:
        arity = dict.fromkeys(("encode", "decode", "sqrt", "negative", "absolute"), 1)
        arity |= dict.fromkeys(("add", "subtract", "multiply", "divide"), 2)
        ufuncs = {name: np.frompyfunc(getattr(self, f"_{name}"), n, 1) for name, n in arity.items()}
        # The hardware's own flags mean nothing here: the format reports its events itself.
        return {name: np.errstate(all="ignore")(ufunc) for name, ufunc in ufuncs.items()}

    def array(self, values: Any) -> MachineArray:
        """Round `values` to this format. Arithmetic on the result stays in the format."""
        return rounded(values, self)

    def zeros(self, *shape: int) -> MachineArray:
        """An array of zeros in this format."""
        return MachineArray(np.full(shape, self._zero, dtype=object), self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_elementwise"}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._settings() == other._settings()

    def __hash__(self) -> int:
        return hash(tuple(self._settings().items()))
