"""More digits for the few steps at which float64 has too few.

A square-root step is right to within rounding of the terms that went into it. If it shrinks a standard
deviation by 1e-12, as the first measurement after a huge prior does, four digits are left. So the filters
that must serve every problem hold x and S with many digits at such steps. Whatever is computed from them
then has many digits too, and the algorithm is the same.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeVar

import numpy as np

from ...arithmetic import FLOAT64, Arithmetic, Exact, floats
from ...linalg import lower_factor
from ...models.prior import Prior
from .form import FactorForm

DIGITS = 200  # a standard deviation may shrink by 1e180 and keep all the digits of float64
SMALL = 24  # the most rows of an array for which many digits cost little
SEVERE = 1e-8  # the shrinkage that costs half the digits
REPEATED = SEVERE**0.5  # where sensors repeat each other, the gain's error is the square of the loss


def is_severe(H: np.ndarray, Rh: np.ndarray, S: np.ndarray, Wh: np.ndarray) -> bool:
    """Whether a sensor's noise is tiny beside its prediction, or precise sensors nearly repeat each other.

    A sensor with no noise is judged by the noise Wh that the last move brought.
    """
    small, spread = sum(H.shape) <= SMALL, abs(H) @ _largest(S)
    noise = _largest(Rh)
    if not noise.all():
        noise = np.where(noise > 0, noise, abs(H) @ _largest(Wh))
    if ((noise > 0) & (noise < (SEVERE if small else SEVERE / 100) * spread)).any():
        return True
    if len(H) < 2 or (Rh.shape[1] == len(Rh) and (Rh.diagonal() > REPEATED * spread).all()):
        return False
    innovations = lower_factor(np.hstack([Rh, H @ S])).diagonal()
    return bool((innovations < (REPEATED if small else SEVERE) * spread).any())


class Careful(FactorForm):
    """A form that calls `choose_digits` before each update.

    It starts with many digits if `precise_updates` asks for them. A simulated arithmetic is left as it is.
    """

    def __init__(self, prior: Prior, runs: int, arithmetic: Arithmetic, precise_updates: int = 0) -> None:
        super().__init__(prior, runs, arithmetic)
        self.precise_updates, self.updates, self.last_severe = precise_updates, 0, 0
        self.Wh = np.zeros((prior.n, 0))  # of the last move
        self.too_late = False  # whether a severe update followed work in float64
        self._precise, self._first_S = False, self.S
        self._hold(precise_updates > 0)

    def choose_digits(self, H: np.ndarray, Rh: np.ndarray) -> None:
        """Prepare to measure H x, with a noise whose factor is Rh."""
        if self.arithmetic is not FLOAT64:
            return
        self.updates += 1
        if severe := is_severe(H, Rh, floats(self.S), self.Wh):
            self.last_severe = self.updates
            self.too_late |= not self._precise and self.S is not self._first_S
        self._hold(severe or self.updates <= self.precise_updates)

    def _hold(self, precise: bool) -> None:
        if precise != self._precise:
            arithmetic = _many_digits() if precise else FLOAT64
            self.x, self.S, self._precise = arithmetic.array(self.x), arithmetic.array(self.S), precise


Kind = TypeVar("Kind", bound=Careful)
Result = TypeVar("Result")


def carefully(
    kind: type[Kind], attempt: Callable[[Callable[[Prior, int, Arithmetic], Kind]], Result]
) -> tuple[Result, Kind]:
    """Run `attempt`, which makes one form of this kind. Returns its result, and that form.

    A severe update also lays bare the rounding errors of the steps before it. If those were taken in float64,
    the run is repeated, with many digits from its start to its last severe update.
    """
    forms: list[Kind] = []

    def make(prior: Prior, runs: int, arithmetic: Arithmetic) -> Kind:
        forms.append(kind(prior, runs, arithmetic, forms.pop().last_severe if forms else 0))
        return forms[0]

    result = attempt(make)
    return attempt(make) if forms[0].too_late else result, forms[0]


@cache
def _many_digits() -> Exact:
    return Exact(DIGITS)


def _largest(M: np.ndarray) -> np.ndarray:
    return abs(M).max(axis=1, initial=0.0)
