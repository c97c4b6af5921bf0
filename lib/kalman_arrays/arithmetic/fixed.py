"""Two's-complement fixed point."""

import math
import numbers
from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import Any

from ..arguments import checked_keywords, choice, whole_number
from ..errors import Breakdown, ModelError
from .simulated import Simulated
from .tally import report


class Fixed(Simulated):
    """Fixed point: every number is a signed integer of `word` bits times one step.

    Parameters
    ----------
    word : int
        Bits in all, the sign included, from 2 to 1024.
    fraction : int
        Bits after the binary point: the step is ``2**-fraction``. It may be negative or exceed `word`.
    rounding : {"nearest", "truncate", "toward_zero"}
        Nearest sends ties to even. Truncation drops the low bits, so it rounds toward minus infinity.
    overflow : {"saturate", "wrap"}
        What becomes of a result outside the range. Division by zero saturates in both, and 0/0 is 0.
    accumulator : {"narrow", "wide"}
        Narrow rounds every product and partial sum of a dot product. Wide sums the exact products and rounds
        once, as a signal processor does.
    step : float, optional
        Any positive step, such as 0.002, in place of `fraction`.

    Attributes
    ----------
    smallest, largest : float
        The ends of the range.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> a = ka.Fixed(8, 4).array([0.1, 3.0])
    >>> a * a
    Fixed(8, 4).array([0.    , 7.9375])
    """

    _zero = 0

    @checked_keywords
    def __init__(
        self,
        word: int,
        fraction: int | None = None,
        rounding: str = "nearest",
        overflow: str = "saturate",
        accumulator: str = "narrow",
        *,
        step: float | None = None,
    ) -> None:
        self.word = whole_number("word", word, 2, 1024)
        if (fraction is None) == (step is None):
            raise ModelError(
                "Fixed needs either fraction (bits after the binary point) or step, and not both."
            )
        self.fraction = (
            None if fraction is None else whole_number("fraction", fraction, self.word - 1024, 1022)
        )
        self.rounding = choice("rounding", rounding, ("nearest", "truncate", "toward_zero"))
        self.overflow = choice("overflow", overflow, ("saturate", "wrap"))
        self.accumulator = choice("accumulator", accumulator, ("narrow", "wide"))
        exact_step = _decimal(step) if self.fraction is None else Fraction(2) ** -self.fraction
        self._top, self._bottom = exact_step.as_integer_ratio()
        self._limit = 1 << (self.word - 1)
        self.step = float(exact_step)
        self.smallest, self.largest = self._decode(-self._limit), self._decode(self._limit - 1)

    def spacing(self, size: Any) -> Any:
        """The step, whatever the `size`."""
        return self.step + 0 * size

    def _settings(self) -> dict[str, Any]:
        return dict(
            word=self.word,
            fraction=self.fraction,
            step=self.step if self.fraction is None else None,
            rounding=self.rounding,
            overflow=self.overflow,
            accumulator=self.accumulator,
        )

    def __repr__(self) -> str:
        defaults = (None, "nearest", "saturate", "narrow")
        shown = [
            repr(value) if name in ("word", "fraction") else f"{name}={value!r}"
            for name, value in self._settings().items()
            if value not in defaults
        ]
        return f"Fixed({', '.join(shown)})"

    def _round(self, top: int, bottom: int) -> int:
        """The word for the ratio top / bottom of steps, where bottom > 0."""
        whole, rest = divmod(top, bottom)
        if rest:
            if self.rounding == "nearest":
                whole += 2 * rest + (whole & 1) > bottom
            elif self.rounding == "toward_zero":
                whole += whole < 0
        return whole if -self._limit <= whole < self._limit else self._overflowed(whole)

    def _overflowed(self, whole: int) -> int:
        report("overflow")
        if self.overflow == "wrap":
            return (whole + self._limit) % (2 * self._limit) - self._limit
        return self._end(whole)

    def _end(self, sign: float) -> int:
        return self._limit - 1 if sign > 0 else -self._limit if sign < 0 else 0

    def _encode(self, value: Any) -> int:
        if value != value:
            raise ModelError(f"values holds NaN, for which {self} has no word.")
        if abs(value) == math.inf:
            report("overflow")
            return self._end(value)
        top, bottom = value.as_integer_ratio()
        return self._round(top * self._bottom, bottom * self._top)

    def _decode(self, a: int) -> float:
        return a * self._top / self._bottom

    def _add(self, a: int, b: int) -> int:
        total = a + b
        return total if -self._limit <= total < self._limit else self._overflowed(total)

    def _subtract(self, a: int, b: int) -> int:
        return self._add(a, -b)

    def _negative(self, a: int) -> int:
        return self._add(0, -a)

    def _absolute(self, a: int) -> int:
        return self._add(0, abs(a))

    def _multiply(self, a: int, b: int) -> int:
        return self._round(a * b * self._top, self._bottom)

    def _divide(self, a: int, b: int) -> int:
        if b == 0:
            report("division by zero")
            return self._end(a)
        return self._round((a if b > 0 else -a) * self._bottom, abs(b) * self._top)

    def _sqrt(self, a: int) -> int:
        if a < 0:
            raise Breakdown(f"square root of a negative number ({self._decode(a):.3g})")
        # Find the root to half a step. If some is left over, a further quarter step breaks the tie.
        square = 4 * a * self._bottom
        halves = math.isqrt(square // self._top)
        return self._round(2 * halves + (halves * halves * self._top != square), 4)

    def _dot(self, row: Sequence[int], column: Sequence[int]) -> int:
        if self.accumulator == "wide":
            return self._round(sum(map(mul, row, column)) * self._top, self._bottom)
        total = 0
        for product in map(mul, row, column):
            if product:
                total = self._add(total, self._round(product * self._top, self._bottom))
        return total


def _decimal(step: Any) -> Fraction:
    """The step as it was written: 0.002 is 1/500, not the nearest binary fraction."""
    if not isinstance(step, numbers.Real) or not 0 < float(step) < math.inf:
        raise ModelError(f"step is {step!r}; it must be a positive number.")
    is_power_of_two = math.frexp(step)[0] == 0.5
    return Fraction(float(step)) if is_power_of_two else Fraction(str(step))
