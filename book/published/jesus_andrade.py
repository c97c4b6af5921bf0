"""Jesus and Andrade: the fast array for jump systems, on the example of Andrade (2017)."""

from collections.abc import Iterator

import kalman_arrays as ka
import numpy as np

from . import andrade, links
from .experiments import (
    jump_covariances,
    jump_error,
    jump_multiplications,
    jump_run,
    multiplications,
)
from .report import Result, Verdict, figure


def results() -> Iterator[Result]:
    yield andrade.jump_arrays("Section 3: the algorithm")
    yield _figure_one()
    yield andrade.shrinking_factor("Figure 2", jump_covariances("fast"), links.JUMP_FACTOR)
    yield _stability()
    yield _effort()
    yield andrade.sturdiness("Abstract: sturdiness")


def _percent(form: str, y_scale: float = 1) -> str:
    return f"{figure(100 * jump_error(form, y_scale=y_scale))}%"


def _figure_one() -> Result:
    return Result(
        "Figure 1",
        "In 16 bits the fast array matches floating point, and the Riccati recursion does not.",
        rf"At step 49, $\tilde Z$ is off by {_percent('fast')} in the fast array and "
        f"{_percent('conventional')} in the recursion. The ordinary square-root array is off by "
        f"{_percent('square_root')}.",
        Verdict.IN_KIND,
        max(jump_error("fast"), jump_error("square_root")) < 0.01 and jump_error("conventional") > 0.1,
        links.JUMP_BITS,
    )


def _stability() -> Result:
    Re = np.asarray(jump_run("square_root").innovation_cov)[-1].item()
    return Result(
        "Section 5: stability",
        "In the example the fast array is the more stable numerically.",
        f"It is, and the cause is scale. The innovation variance, {figure(Re)}, rounds to zero, and its "
        "root does not. With $y$ multiplied by 100, the recursion is off by "
        f"{_percent('conventional', y_scale=100)} and the fast array by {_percent('fast', y_scale=100)}.",
        Verdict.IN_KIND,
        andrade.riccati_divides_by_zero()
        and Re < 0.001 < Re**0.5
        and jump_error("conventional", y_scale=100) < 0.01,
        links.JUMP_RESCALED,
    )


def _stationary_multiplications(form: str) -> int:
    """Ten steps of two modes with eight states each, started in their stationary state."""
    rng = np.random.default_rng(0)
    F, G, H = rng.normal(size=(2, 8, 8)) / 5, rng.normal(size=(2, 8, 1)), rng.normal(size=(2, 1, 8))
    system, priors = ka.JumpSystem(F, G, H, 1, [[0.9, 0.1], [0.2, 0.8]], [0.5, 0.5]).stationary()
    return multiplications(
        lambda arithmetic: ka.jump_filter(system, np.zeros(10), priors, form=form, arithmetic=arithmetic)
    )


def _effort() -> Result:
    large_fast, large_riccati = map(_stationary_multiplications, ("fast", "conventional"))
    fast, riccati = map(jump_multiplications, ("fast", "conventional"))
    return Result(
        "Section 5: effort",
        "In the example the fast array also needs less computation.",
        f"It takes {fast:,} multiplications, and the Riccati recursion {riccati:,}. It does save work on a "
        f"larger model that starts in its stationary state: {large_fast:,} against {large_riccati:,}, for "
        "ten steps with eight states.",
        Verdict.NOT_REPRODUCED,
        fast > riccati and large_fast < large_riccati / 3,
        links.JUMP_FACTOR,
    )
