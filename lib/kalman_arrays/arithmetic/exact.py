"""High precision, for reference answers."""

from fractions import Fraction
from typing import Any

from ..arguments import checked_keywords, whole_number
from ..errors import Breakdown
from .simulated import Simulated
from .tally import report


class Exact(Simulated):
    """Floating point with `digits` decimal digits and no limit on range, computed by mpmath.

    A filter's constants are still prepared in float64, and its results are returned in float64. What
    `Exact` removes is the rounding in the recursion.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> one = ka.Exact(50).array(1.0)
    >>> float((one + 1e-30) - one)
    1e-30
    """

    @checked_keywords
    def __init__(self, digits: int) -> None:
        import mpmath  # here, so that importing the library stays light

        self.digits = whole_number("digits", digits, 1)
        self._context = mpmath.MPContext()
        self._context.dps = self.digits
        self._zero = self._context.mpf(0)

    def spacing(self, size: Any) -> Any:
        """Machine epsilon times `size`."""
        return float(self._context.eps) * size

    def _settings(self) -> dict[str, Any]:
        return dict(digits=self.digits)

    def __repr__(self) -> str:
        return f"Exact({self.digits})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Exact, (self.digits,)

    def _encode(self, value: Any) -> Any:
        if isinstance(value, Fraction):
            return self._context.fdiv(value.numerator, value.denominator)
        return self._context.mpf(value)

    def _add(self, a: Any, b: Any) -> Any:
        return a + b

    def _subtract(self, a: Any, b: Any) -> Any:
        return a - b

    def _multiply(self, a: Any, b: Any) -> Any:
        return a * b

    def _divide(self, a: Any, b: Any) -> Any:
        if not b:
            report("division by zero")
            return a * self._context.inf
        return a / b

    def _sqrt(self, a: Any) -> Any:
        if a < 0:
            raise Breakdown(f"square root of a negative number ({float(a):.3g})")
        return self._context.sqrt(a)
