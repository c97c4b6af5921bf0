"""Jesus (2016): Paige's algorithm for jump systems."""

from collections.abc import Iterator
from typing import Any

import kalman_arrays as ka
import numpy as np

from . import links
from .experiments import (
    AGREE,
    ROUNDING,
    difference,
    disagreement,
    jump_multiplications,
    readings,
    singular_values,
)
from .report import Result, Verdict, figure, figures

SYSTEM, PRIOR = ka.examples.jesus_jump()
STEPS, RUNS = 31, 1000
AXES = np.array([[0, 9], [0.8, 1.6], [0.65, 1.15], [0.2, 1]])  # of the four panels of Figure 1


def results() -> Iterator[Result]:
    yield from _example()
    yield from _numerical_claims()


def _example() -> Iterator[Result]:
    y = readings(STEPS, 1)
    paige, riccati = (ka.jump_filter(SYSTEM, y, PRIOR, form=form) for form in ("paige", "conventional"))
    yield Result(
        "Section 3: the algorithm",
        "Paige's algorithm gives the estimates of the linear minimum mean square error (LMMSE) filter.",
        f"With the errata applied, the two agree {AGREE}.",
        Verdict.REPRODUCED,
        disagreement(paige, riccati) < ROUNDING,
        links.JUMP_PAIGE,
    )

    def values(form: str, frozen: bool) -> np.ndarray:
        est: Any = ka.jump_filter(SYSTEM, y, PRIOR, form=form, freeze_probabilities=frozen)
        return singular_values(est.augmented.predicted_cov[1:])

    def panels_fitted(found: np.ndarray) -> int:
        return int(((AXES[:, 0] <= found) & (found <= AXES[:, 1])).all(axis=0).sum())

    frozen, moving = values("paige", True), values("paige", False)
    yield Result(
        "Figure 1",
        r"The two methods give the same four singular values of $\tilde Z$. The axis of the third runs from "
        "0.65 to 1.15.",
        f"Ours coincide too. With the mode probabilities held fixed, as stated, they settle at "
        f"{figures(frozen[-1])}. With the probabilities moving they settle at {figures(moving[-1])}, which "
        "suits the printed axes better. Neither run stays inside all four.",
        Verdict.IN_KIND,
        difference(frozen, values("conventional", True)) < ROUNDING
        and frozen[-1, 2] < AXES[2, 0] < moving[-1, 2]
        and max(panels_fitted(frozen), panels_fitted(moving)) < 4,
        links.JUMP_PAIGE,
    )

    sim = ka.simulate(SYSTEM, PRIOR, STEPS, RUNS, seed=0)
    runs = [ka.jump_filter(SYSTEM, sim.y, PRIOR, form=form) for form in ("paige", "conventional")]
    rms, riccati_rms, predicted_rms = (
        np.sqrt(((x - sim.x) ** 2).sum(axis=-1).mean(axis=0))
        for x in (runs[0].mean, runs[1].mean, runs[0].predicted_mean)
    )
    yield Result(
        "Figure 2",
        "Over 1000 runs the two methods have the same root mean square error, on an axis from 0 to 8.",
        f"Ours coincide too, and settle near {figure(rms[10:].mean(), 3)}. The axis would suit the error "
        f"of the prediction, which starts at {figure(predicted_rms[0])}.",
        Verdict.IN_KIND,
        difference(rms, riccati_rms) < ROUNDING and 7 < predicted_rms[0] < 8,
        links.JUMP_PAIGE,
    )


def _digits_kept(form: str) -> float:
    """The covariance of a turning target should not depend on where it starts."""
    system, prior = ka.examples.turning_target()
    far, y = ka.Prior([1e8, 0, 100, 0], prior.cov), np.zeros((20, 2))
    found, true = ka.jump_filter(system, y, far, form=form), ka.jump_filter(system, y, prior)
    return -np.log10(difference(found.cov[-1], true.cov[-1]))


def _numerical_claims() -> Iterator[Result]:
    riccati, square_root, paige = map(_digits_kept, ("conventional", "square_root", "paige"))
    yield Result(
        "Section 5: stability",
        "The algorithm is numerically more stable than the Riccati recursion.",
        "The paper's example is too mild to show it, but a harder one does. For a turning target that "
        f"starts $10^8$ metres from the origin, Paige's covariance keeps {paige:.0f} digits in float64, "
        f"and the recursion's {riccati:.0f}.",
        Verdict.REPRODUCED,
        paige > riccati + 3,
        links.JUMP_PAIGE,
    )

    counts = [jump_multiplications(form) for form in ("paige", "square_root")]
    yield Result(
        "Abstract: efficiency",
        "Numerically, the algorithm improves on those already published.",
        f"The square-root array, which the paper cites, keeps {square_root:.0f} digits on that target. On "
        f"Andrade's example it takes {counts[1]:,} multiplications to Paige's {counts[0]:,}. What Paige's "
        "form adds is generality: it accepts exact knowledge and none.",
        Verdict.NOT_REPRODUCED,
        square_root > paige - 2 and counts[0] > counts[1],
        links.PAIGE,
    )
    yield Result(
        "Introduction: backward stability",
        "The computed estimates are exact for a slightly perturbed system.",
        "No proof is given for jump systems, and a run cannot supply one. The digits kept on that target are "
        "consistent with it.",
        Verdict.UNCHECKED,
        paige > 7,
        links.PAIGE,
    )
