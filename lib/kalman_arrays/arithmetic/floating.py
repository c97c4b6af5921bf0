"""Binary floating point of any width up to double precision."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ..arguments import checked_keywords, whole_number
from ..errors import Breakdown
from .simulated import Simulated
from .tally import report


class Float(Simulated):
    """Floating point by the IEEE 754 rules: ties to even, gradual underflow, overflow to infinity.

    ``Float(24)`` is binary32, ``Float(11, 5)`` binary16, ``Float(8)`` bfloat16 and ``Float(53, 11)``
    binary64. The one departure is that the root of a negative number raises `Breakdown`.

    Parameters
    ----------
    precision : int
        Significant bits, the hidden one included, from 2 to 53. For more, use `Exact`.
    exponent_bits : int
        From 2 to 11. A word has ``precision + exponent_bits`` bits.

    Attributes
    ----------
    largest : float
        The largest finite number.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> one = ka.Float(8).array(1.0)
    >>> float((one + 0.003) - one)
    0.0
    """

    _zero = 0.0

    @checked_keywords
    def __init__(self, precision: int, exponent_bits: int = 8) -> None:
        self.precision = whole_number("precision", precision, 2, 53)
        self.exponent_bits = whole_number("exponent_bits", exponent_bits, 2, 11)
        bias = 2 ** (self.exponent_bits - 1) - 1
        self._least_exponent = 2 - bias
        self.largest = math.ldexp(1 - 2.0**-self.precision, bias + 1)
        # Rounding first to a double, then to this format, is harmless while the double has 2p + 2 bits.
        self._ties_mislead = 2 * self.precision + 2 > 53 or self.exponent_bits == 11

    def spacing(self, size: Any) -> Any:
        """Machine epsilon times `size`, plus the smallest subnormal number."""
        return 2.0 ** (1 - self.precision) * size + 2.0 ** (self._least_exponent - self.precision)

    def _settings(self) -> dict[str, Any]:
        return dict(precision=self.precision, exponent_bits=self.exponent_bits)

    def __repr__(self) -> str:
        exponent = "" if self.exponent_bits == 8 else f", {self.exponent_bits}"
        return f"Float({self.precision}{exponent})"

    def _round(self, x: float, exact: Callable[..., Any] | None, *operands: Any) -> float:
        """Round the double x, which is itself the rounded value of exact(*operands)."""
        if not x:
            return x
        if x - x:  # infinite or NaN
            if all(map(math.isfinite, operands)):
                report("overflow")
            return x
        shift = self.precision - max(math.frexp(x)[1], self._least_exponent)
        scaled = math.ldexp(x, shift)
        whole = round(scaled)
        if exact and abs(scaled - whole) == 0.5 and (self._ties_mislead or exact is Fraction):
            true = Fraction(operands[0]) if exact is math.sqrt else exact(*map(Fraction, operands))
            seen = Fraction(x) ** 2 if exact is math.sqrt else Fraction(x)
            if true != seen:
                whole = math.ceil(scaled) if true > seen else math.floor(scaled)
        result = whole * math.ldexp(1.0, -shift)
        if abs(result) > self.largest:
            report("overflow")
            result = math.inf
        return math.copysign(result, x)

    def _encode(self, value: Any) -> float:
        return self._round(float(value), None if isinstance(value, float) else Fraction, value)

    def _add(self, a: float, b: float) -> float:
        return self._round(a + b, operator.add, a, b)

    def _subtract(self, a: float, b: float) -> float:
        return self._round(a - b, operator.sub, a, b)

    def _multiply(self, a: float, b: float) -> float:
        return self._round(a * b, operator.mul, a, b)

    def _divide(self, a: float, b: float) -> float:
        if b == 0:
            report("division by zero")
            return a * math.copysign(math.inf, b)
        return self._round(a / b, operator.truediv, a, b)

    def _sqrt(self, a: float) -> float:
        if a < 0:
            raise Breakdown(f"square root of a negative number ({a:.3g})")
        return self._round(math.sqrt(a), math.sqrt, a)
