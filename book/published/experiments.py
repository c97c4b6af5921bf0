"""The runs and measures that more than one paper needs."""

from collections.abc import Callable
from functools import cache
from typing import Any

import kalman_arrays as ka
import numpy as np
from kalman_arrays.arithmetic import Arithmetic
from kalman_arrays.examples.kalman import Example

DESCRIPTOR_WORD, JUMP_WORD = ka.Fixed(16, 9), ka.Fixed(16, step=0.002)
COUNTED = ka.Float(53, 11)  # float64, simulated so that its operations can be counted

# Two answers agree if they differ by no more than this, relative to the largest entry.
ROUNDING = 1e-10
AGREE = "to ten digits or more"


def difference(found: Any, reference: Any) -> float:
    return float(np.abs(np.subtract(found, reference)).max() / np.abs(reference).max())


def disagreement(found: ka.Estimates, reference: ka.Estimates, start: int = 0) -> float:
    pairs = ((found.mean, reference.mean), (found.cov, reference.cov))
    return max(difference(ours[start:], theirs[start:]) for ours, theirs in pairs)


def singular_values(matrices: Any) -> np.ndarray:
    return np.linalg.svd(matrices, compute_uv=False)


def readings(steps: int, sensors: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((steps, sensors))


def multiplications(run: Callable[[Arithmetic], object]) -> int:
    with ka.Tally() as tally:
        run(COUNTED)
    return tally.operations["multiply"]


def descriptor_run(example: Example, form: str | None, arithmetic: Arithmetic = ka.FLOAT64) -> ka.Estimates:
    """Thirty steps at lam = 40, from Y = I after the first measurement."""
    system, prior = example
    y = np.zeros((31, 3))
    y[0] = np.nan
    lam = 40 if system.uncertainty else None
    return ka.descriptor_filter(system, y, prior, lam=lam, form=form, arithmetic=arithmetic)


def descriptor_mse(example: Example, form: str, arithmetic: Arithmetic = DESCRIPTOR_WORD) -> np.ndarray:
    """The mean squared error of each singular value of Y, against float64."""
    found, true = descriptor_run(example, form, arithmetic), descriptor_run(example, None)
    return ((singular_values(found.information[1:]) - singular_values(true.information[1:])) ** 2).mean(
        axis=0
    )


def predictable(system: ka.DescriptorSystem) -> ka.DescriptorSystem:
    """The papers' examples have no predicted estimate, because E lacks a column. This gives it one."""
    E = system.E + np.diag([0, 0, 1])
    return ka.DescriptorSystem(E, system.F, system.H, system.Q, system.R, system.uncertainty)


@cache
def jump_run(
    form: str, arithmetic: Arithmetic = ka.FLOAT64, *, y_scale: float = 1, spread: float = 1
) -> ka.Estimates:
    """The 49 steps of Andrade's jump system, from a prior with the standard deviation `spread`."""
    system = ka.examples.andrade_jump(y_scale).model
    prior = ka.Prior(np.zeros(2), spread**2 * np.eye(2))
    return ka.jump_filter(system, np.zeros(50), prior, form=form, arithmetic=arithmetic)


def jump_covariances(form: str, arithmetic: Arithmetic = ka.FLOAT64, **changes: Any) -> np.ndarray:
    """The papers' Z-tilde at each step."""
    augmented: Any = jump_run(form, arithmetic, **changes).augmented
    return augmented.predicted_cov


def jump_error(form: str, arithmetic: Arithmetic = JUMP_WORD, **changes: Any) -> float:
    """The relative error of Z-tilde at step 49, in the 2-norm."""
    found, true = jump_covariances(form, arithmetic, **changes)[-1], jump_covariances("paige", **changes)[-1]
    return float(np.linalg.norm(found - true, 2) / np.linalg.norm(true, 2))


@cache
def jump_multiplications(form: str) -> int:
    return multiplications(lambda arithmetic: jump_run.__wrapped__(form, arithmetic))
