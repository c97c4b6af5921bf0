"""Andrade (2017): fast arrays for descriptor and jump systems with structured time variation."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import kalman_arrays as ka
import numpy as np
from scipy.linalg import block_diag

from . import links
from .experiments import (
    AGREE,
    JUMP_WORD,
    ROUNDING,
    descriptor_mse,
    descriptor_run,
    difference,
    disagreement,
    jump_covariances,
    jump_error,
    jump_multiplications,
    jump_run,
    multiplications,
    predictable,
    readings,
    singular_values,
)
from .report import Result, Verdict, figure, figures

STEPS = 12
TURN = ka.examples.rotation_blocks(0.3)
DESCRIPTOR = ka.examples.andrade_descriptor()


def results() -> Iterator[Result]:
    yield _state_space()
    yield _eight_arrays()
    yield _figure_one()
    yield shrinking_factor("Figure 2", descriptor_run(DESCRIPTOR, "fast").information, links.ANDRADE_BITS)
    yield jump_arrays("Section 4.2: jump systems")
    yield _figure_three()
    yield shrinking_factor("Figure 4", jump_covariances("fast"), links.JUMP_FACTOR)
    yield _signatures()
    yield _speed()
    yield sturdiness("Introduction: sturdiness")


def _state_space() -> Result:
    frequencies = [0.3, 0.8, 1.4]
    model, prior = ka.examples.harmonic_tracker(frequencies, STEPS)
    y = readings(STEPS, 1)
    fast: Any = ka.kalman_filter(model, y, prior, form="fast", psi=ka.examples.rotation_blocks(frequencies))
    return Result(
        "Section 2.4: a review",
        r"The fast array of Sayed and Kailath serves a model that varies by the rules for $\Psi$.",
        f"On a tracker of three sinusoids it agrees with the Kalman filter {AGREE}, carrying one column "
        "for six states.",
        Verdict.REPRODUCED,
        disagreement(fast, ka.kalman_filter(model, y, prior)) < ROUNDING and fast.rank.max() == 1,
        links.STRUCTURED,
    )


def _eight_arrays() -> Result:
    psi, y, worst = block_diag(TURN, 1), readings(STEPS, 3), 0.0
    moving: Any = ka.structured(predictable(DESCRIPTOR.model), psi, STEPS)
    for robust, estimate, varying in product((True, False), ("filtered", "predicted"), (False, True)):
        scale = 1 + varying * np.linspace(0, 1, STEPS)[:, None, None]
        uncertainty = moving.uncertainty if robust else None
        system = ka.DescriptorSystem(
            moving.E, moving.F, moving.H, scale * moving.Q, scale * moving.R, uncertainty
        )
        run = partial(
            ka.descriptor_filter, system, y, DESCRIPTOR.prior, estimate=estimate, lam=40 if robust else None
        )
        worst = max(worst, disagreement(run(form="fast", psi=psi), run(form="information_inverse")))
    return Result(
        "Sections 3.1 to 3.4: eight fast arrays",
        r"The arrays $\Theta_1$ to $\Theta_8$ compute what the Riccati recursions of a descriptor system do.",
        rf"With a rotation for $\Psi$, all eight agree with them {AGREE}.",
        Verdict.REPRODUCED,
        worst < ROUNDING,
        links.EIGHT_ARRAYS,
    )


def _figure_one() -> Result:
    riccati, fast = (np.sqrt(descriptor_mse(DESCRIPTOR, form)) for form in ("information_inverse", "fast"))
    wider = ka.Fixed(16, 8)
    cholesky, fast_again = (
        descriptor_mse(DESCRIPTOR, form, wider).mean() ** 0.5 for form in ("information", "fast")
    )
    return Result(
        "Figure 1",
        "In 16 bits both methods follow the first singular value of the information. The Riccati "
        "recursion is far from the second. The fast array stays close, and is better on the third too.",
        f"The root mean square errors are {figures(riccati)} for the recursion, and {figures(fast)} for "
        "the fast array. The main cause is the explicit inverse. With a Cholesky factor in its place, and "
        f"the range ±128, the recursion wins: {figure(cholesky)} overall against {figure(fast_again)}.",
        Verdict.IN_KIND,
        (fast < riccati).all() and riccati.argmax() == 1 and riccati[0] < 0.3 and cholesky < fast_again,
        links.ANDRADE_BITS,
    )


def shrinking_factor(title: str, matrices: np.ndarray, link: links.Link) -> Result:
    """With psi = I, the singular values of L are the roots of those of the increment."""
    largest = np.sqrt(singular_values(np.diff(matrices, axis=0))[:, 0])
    half = (len(largest) - 1) // 2
    return Result(
        title,
        "The singular values of the factor $L_i$ fall towards zero early in the run. This is read as a sign "
        "of speed.",
        f"The largest falls from {figure(largest[0])} to {figure(largest[half])} by step {half}. That shows "
        "the recursion settling, which it does at the same rate in every form.",
        Verdict.IN_KIND,
        largest[half] < 0.05 * largest[0],
        link,
    )


def jump_arrays(title: str) -> Result:
    (system, prior), y = ka.examples.andrade_jump(), readings(50, 1)
    moving = ka.structured(system, TURN, 50)
    fast = ka.jump_filter(moving, y, prior, form="fast", psi=TURN)
    return Result(
        title,
        "Fast arrays replace the Lyapunov and Riccati recursions of the filter for jump systems, and give "
        "the same answer in floating point.",
        rf"With the errata applied and a rotation for $\Psi$, they agree {AGREE}.",
        Verdict.REPRODUCED,
        disagreement(fast, ka.jump_filter(moving, y, prior, form="conventional")) < ROUNDING,
        links.JUMP_PSI,
    )


def riccati_divides_by_zero() -> bool:
    return any(event.kind == "division by zero" for event in jump_run("conventional", JUMP_WORD).events)


def _figure_three() -> Result:
    true = singular_values(jump_covariances("square_root")[-1])
    riccati, fast = (singular_values(jump_covariances(f, JUMP_WORD)[-1]) for f in ("conventional", "fast"))
    return Result(
        "Figure 3",
        r"In 16 bits the fast array follows all four singular values of $\tilde Z$ better than the Riccati "
        "recursion, which is furthest off on the fourth. The cause is given as accumulated rounding.",
        f"At step 49 they should be {figures(true, 3)}. The fast array has {figures(fast, 3)}, and the "
        f"recursion {figures(riccati, 3)}. Ours is furthest off on the second, and the cause is an "
        "innovation variance that rounds to zero.",
        Verdict.IN_KIND,
        difference(fast, true) < 0.01
        and difference(riccati, true) > 0.1
        and abs(riccati / true - 1).argmax() == 1
        and riccati_divides_by_zero(),
        links.JUMP_BITS,
    )


def _signatures() -> Result:
    Z = jump_covariances("fast", spread=2)
    values, vectors = np.linalg.eigh(np.diff(Z, axis=0))
    unsigned = Z[0] + (vectors * abs(values)[:, None] @ vectors.mT).sum(axis=0)
    return Result(
        "Conclusions: signatures",
        "Without the signature matrices the answer is wrong, even in floating point.",
        f"From a prior covariance of $4I$, adding up the $L_i L_i^\\top$ without their signs gives a largest "
        f"singular value of {figure(singular_values(unsigned)[0], 3)} for "
        f"{figure(singular_values(Z[-1])[0], 3)}.",
        Verdict.REPRODUCED,
        difference(unsigned, Z[-1]) > 0.1 and jump_error("fast", ka.FLOAT64, spread=2) < ROUNDING,
        links.HYPERBOLIC,
    )


def _speed() -> Result:
    fast, cholesky = (
        multiplications(partial(descriptor_run, DESCRIPTOR, form)) for form in ("fast", "information")
    )
    jumps = [jump_multiplications(form) for form in ("fast", "conventional")]
    widths: list[Any] = [descriptor_run(DESCRIPTOR, "fast").rank, jump_run("fast").rank]
    return Result(
        "Conclusions: speed",
        "The two examples show that the algorithms are fast. No times or counts are given.",
        f"The descriptor example takes {fast:,} multiplications, against {cholesky:,} for the recursion with "
        f"its constant blocks prepared. The jump example takes {jumps[0]:,} against {jumps[1]:,}. In both, "
        "$L_i$ starts as wide as the state. The saving is real for large models in which it is narrow.",
        Verdict.NOT_REPRODUCED,
        fast > cholesky and jumps[0] > jumps[1] and (widths[0][1], widths[1][0]) == (3, 4),
        links.JUMP_FACTOR,
    )


def sturdiness(title: str) -> Result:
    fast, square_root = (jump_error(form, ka.FLOAT64, spread=1e6) for form in ("fast", "square_root"))
    return Result(
        title,
        "Fast arrays keep the good numerical behaviour of square-root arrays.",
        "In part: they need as little range, but they never forget a rounding error. In float64, from a "
        f"prior standard deviation of a million, the jump example ends with {-np.log10(fast):.0f} correct "
        "digits in the fast array, and more than ten in the square-root array.",
        Verdict.NOT_REPRODUCED,
        fast > 1e-6 and square_root < ROUNDING,
        links.FAST_DRIFT,
    )
