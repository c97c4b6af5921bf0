"""An array on which every operation rounds."""

import operator
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..arguments import whole_number
from ..errors import ModelError
from .base import FLOAT64, Arithmetic
from .tally import count

if TYPE_CHECKING:
    from .simulated import Simulated

Array: TypeAlias = Any
"""A float64 `numpy.ndarray` or a `MachineArray`. The algorithms are written once, for both."""

_COUNTED_AS = {"add": "add", "subtract": "add", "multiply": "multiply", "divide": "divide", "sqrt": "sqrt"}


def _binary(name: str, reflected: bool = False) -> Callable[..., "MachineArray"]:
    def method(self: "MachineArray", other: Any) -> "MachineArray":
        other = self._raw_of(other)
        return self._apply(name, other, self.raw) if reflected else self._apply(name, self.raw, other)

    return method


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def method(self: "MachineArray", other: Any) -> Any:
        if isinstance(other, MachineArray):
            return compare(self.raw, self._raw_of(other))
        return compare(floats(self) if self.ndim else float(self), other)

    return method


class MachineArray:
    """Numbers held in a simulated format. Make one with ``arithmetic.array(values)``.

    ``+ - * / @ **``, ``np.sqrt``, ``np.sum``, ``np.trace``, ``np.outer`` and ``np.kron`` round as the machine
    would; a plain number or array in such an operation is first rounded to the format. Slicing, ``.T`` and
    the NumPy functions that only move entries (``np.block``, ``np.diag`` and the like) keep the format. Other
    NumPy functions are refused, since they would compute in float64 unnoticed; `kalman_arrays.linalg` has the
    solvers. ``np.asarray(a, dtype=float)`` reads the values out.

    Attributes
    ----------
    arithmetic
        The format.
    raw
        The stored words: for `Fixed`, integer multiples of the step.
    """

    __slots__ = ("arithmetic", "raw")

    def __init__(self, raw: Any, arithmetic: "Simulated") -> None:
        self.raw = raw[()] if type(raw) is np.ndarray and not raw.ndim else raw
        self.arithmetic = arithmetic

    def _like(self, raw: Any) -> "MachineArray":
        return MachineArray(raw, self.arithmetic)

    def _words(self) -> np.ndarray:
        return np.asarray(self.raw, dtype=object)

    def _raw_of(self, other: Any) -> Any:
        if type(other) is not MachineArray:
            return rounded(other, self.arithmetic).raw
        if other.arithmetic is not self.arithmetic and other.arithmetic != self.arithmetic:
            raise ModelError(
                f"one operand is in {self.arithmetic} and the other in {other.arithmetic}; "
                f"convert one, as in {self.arithmetic}.array(other)."
            )
        return other.raw

    def _apply(self, name: str, *raws: Any) -> "MachineArray":
        if type(raws[0]) is np.ndarray or type(raws[-1]) is np.ndarray:
            result = self.arithmetic._elementwise[name](*raws)
            size = result.size
        else:
            result, size = getattr(self.arithmetic, "_" + name)(*raws), 1
        if name in _COUNTED_AS:
            count(_COUNTED_AS[name], size)
        return MachineArray(result, self.arithmetic)

    __add__, __radd__ = _binary("add"), _binary("add", reflected=True)
    __sub__, __rsub__ = _binary("subtract"), _binary("subtract", reflected=True)
    __mul__, __rmul__ = _binary("multiply"), _binary("multiply", reflected=True)
    __truediv__, __rtruediv__ = _binary("divide"), _binary("divide", reflected=True)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __neg__(self) -> "MachineArray":
        return self._apply("negative", self.raw)

    def __abs__(self) -> "MachineArray":
        return self._apply("absolute", self.raw)

    def __pow__(self, power: float) -> "MachineArray":
        if power == 0.5:
            return self._apply("sqrt", self.raw)
        return reduce(operator.mul, [self.copy()] * whole_number("a power other than 0.5", power, 1))

    def __matmul__(self, other: Any) -> "MachineArray":
        left, right = self._words(), np.asarray(self._raw_of(other), dtype=object)
        if not (0 < left.ndim < 3 and 0 < right.ndim < 3 and left.shape[-1] == len(right)):
            raise ModelError(
                f"@ got shapes {left.shape} and {right.shape}; it needs 1-D or 2-D, of equal inner size."
            )
        rows = left.tolist() if left.ndim == 2 else [left.tolist()]
        columns = right.T.tolist() if right.ndim == 2 else [right.tolist()]
        dot, size = self.arithmetic._dot, len(rows) * len(columns)
        product = np.fromiter((dot(row, column) for row in rows for column in columns), object, size)
        count("multiply", size * len(right))
        count("add", size * max(len(right) - 1, 0))
        return self._like(product.reshape(left.shape[:-1] + right.shape[1:]))

    def __rmatmul__(self, other: Any) -> "MachineArray":
        return self._like(self._raw_of(other)) @ self

    def sum(self, axis: int | None = None) -> "MachineArray":
        """Add the entries in order, rounding each partial sum."""
        terms = self._like(self._words().ravel() if axis is None else np.moveaxis(self.raw, axis, 0))
        return reduce(operator.add, terms) if len(terms) else self.arithmetic.zeros(*terms.shape[1:])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.raw.shape if type(self.raw) is np.ndarray else ()

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return self._words().size

    @property
    def T(self) -> "MachineArray":
        return self._like(self._words().T)

    def copy(self) -> "MachineArray":
        return self._like(self._words().copy())

    def reshape(self, *shape: Any) -> "MachineArray":
        return self._like(self._words().reshape(*shape))

    def diagonal(self) -> "MachineArray":
        return self._like(self._words().diagonal())

    def __getitem__(self, index: Any) -> "MachineArray":
        return MachineArray(self._words()[index], self.arithmetic)

    def __setitem__(self, index: Any, values: Any) -> None:
        self.raw[index] = self._raw_of(values)

    def __len__(self) -> int:
        return len(self._words())

    def __iter__(self) -> Iterator["MachineArray"]:
        return map(self._like, self._words())

    def __bool__(self) -> bool:
        return bool(self.raw)

    def __float__(self) -> float:
        return self.arithmetic._decode(self.raw if not self.ndim else self.raw.item())

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def __str__(self) -> str:
        return str(floats(self))

    def __repr__(self) -> str:
        start = f"{self.arithmetic}.array("
        return start + np.array2string(floats(self), separator=", ", prefix=start) + ")"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.arithmetic._elementwise["decode"](self._words()), dtype=dtype or float)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            raise TypeError(
                f"a NumPy array cannot be updated in place from {self.arithmetic}; write a = a + b."
            )
        if method != "__call__" or options:
            raise self._refusal(f"{ufunc.__name__}.{method}")
        return self.__array_function__(ufunc, (), inputs, {})

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function in _READERS:
            return function(*map(floats, args), **options)
        if function in _ROUNDING:
            arrays = args[: 1 if function is np.sum else 2]
            return _ROUNDING[function](
                *(self._like(self._raw_of(a)) for a in arrays), *args[len(arrays) :], **options
            )
        if function is np.where:
            return self._like(np.where(args[0], *(self._nested(a) for a in args[1:])))
        if function in _MOVERS:
            moved = function(self._nested(args[0]), *args[1:], **options)
            # NumPy fills gaps with the integer 0.
            return self._like(
                np.where(moved == 0, self.arithmetic._zero, moved) if _MOVERS[function] else moved
            )
        raise self._refusal(function.__name__)

    def _nested(self, blocks: Any) -> Any:
        if isinstance(blocks, list | tuple):
            return [self._nested(block) for block in blocks]
        return np.asarray(self._raw_of(blocks), dtype=object)

    def _refusal(self, name: str) -> TypeError:
        return TypeError(
            f"NumPy's {name} would compute in float64, not in {self.arithmetic}. Use kalman_arrays.linalg to "
            "stay in the format, or np.asarray(a, dtype=float) to leave it."
        )


def _kron(A: MachineArray, B: MachineArray) -> MachineArray:
    A, B = np.atleast_2d(A), np.atleast_2d(B)  # type: ignore[assignment]
    return (A[:, None, :, None] * B[None, :, None, :]).reshape(len(A) * len(B), A.shape[1] * B.shape[1])


_READERS = {np.isfinite, np.isnan, np.isinf, np.shape, np.ndim, np.allclose, np.isclose, np.array_equal}
_ROUNDING: dict[Any, Callable[..., Any]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.matmul: operator.matmul,
    np.dot: operator.matmul,
    np.negative: operator.neg,
    np.absolute: operator.abs,
    np.less: operator.lt,
    np.less_equal: operator.le,
    np.greater: operator.gt,
    np.greater_equal: operator.ge,
    np.equal: operator.eq,
    np.not_equal: operator.ne,
    np.sqrt: lambda a: a**0.5,
    np.square: lambda a: a * a,
    np.sum: MachineArray.sum,
    np.trace: lambda A: A.diagonal().sum(),
    np.outer: lambda a, b: a.reshape(-1, 1) * b.reshape(1, -1),
    np.kron: _kron,
}
# Functions that only move entries, and whether they also fill in zeros.
_MOVERS: dict[Any, bool] = dict.fromkeys(
    (np.block, np.concatenate, np.hstack, np.vstack, np.stack, np.column_stack, np.transpose, np.reshape),
    False,
)
_MOVERS |= dict.fromkeys((np.ravel, np.atleast_2d, np.diagonal, np.delete, np.roll, np.tile, np.copy), False)
_MOVERS |= dict.fromkeys((np.diag, np.tril, np.triu, np.zeros_like), True)


def rounded(values: Any, arithmetic: "Simulated") -> MachineArray:
    """Round `values`, plain or in any format, to `arithmetic`."""
    if type(values) in (int, float):
        return MachineArray(arithmetic._encode(values), arithmetic)
    if isinstance(values, MachineArray) and values.arithmetic == arithmetic:
        return values.copy()
    if isinstance(values, list | tuple) and any(isinstance(v, MachineArray | list | tuple) for v in values):
        rows = [rounded(row, arithmetic)._words() for row in values]
        if len({row.shape for row in rows}) > 1:
            raise ModelError("values has rows of unequal length; it must be a rectangular array.")
        return MachineArray(np.stack(rows), arithmetic)
    plain = np.asarray(values)
    if plain.dtype.kind not in "biuf" and not all(isinstance(v, int | float | Fraction) for v in plain.flat):
        raise ModelError(f"values holds {plain.dtype} entries; {arithmetic}.array needs real numbers.")
    return MachineArray(arithmetic._elementwise["encode"](plain.astype(object)), arithmetic)


def floats(values: Array) -> np.ndarray:
    """The values of an array in any format, as float64."""
    return np.asarray(values, dtype=float)


def arithmetic_of(*arrays: Array) -> Arithmetic:
    """The format of the first simulated array among `arrays`, or else `FLOAT64`."""
    for array in arrays:
        if isinstance(array, MachineArray):
            return array.arithmetic
    return FLOAT64
