"""Terra, Ishihara and Padoan (2007): information filters and arrays for uncertain descriptor systems."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from itertools import product

import kalman_arrays as ka
import numpy as np
from IPython.display import Markdown

from . import links
from .experiments import (
    AGREE,
    DESCRIPTOR_WORD,
    ROUNDING,
    descriptor_mse,
    descriptor_run,
    difference,
    disagreement,
    predictable,
    readings,
    singular_values,
)
from .report import Result, Verdict, figure, figures, table

RICCATI, ARRAY, CHOLESKY = "information_inverse", "square_root_information", "information"
NAMES = {RICCATI: "Riccati", ARRAY: "array", CHOLESKY: "Cholesky"}
TABLE_I = {
    (False, RICCATI): [22.9510e-5, 67.1321e-5, 0.0026e-5],
    (False, ARRAY): [0.3410e-5, 0.0033e-5, 0.0007e-5],
    (True, RICCATI): [68.6992, 3.8622, 1.4211],
    (True, ARRAY): [0.0044, 0.0003, 0.0004],
}
ROBUST, PRIOR = ka.examples.terra_descriptor()
NOMINAL, Y = ROBUST.nominal, readings(12, 3)


@cache
def mse(robust: bool, form: str) -> np.ndarray:
    return descriptor_mse(ka.examples.terra_descriptor(robust), form)


def table_one() -> Markdown:
    rows = []
    for robust, (form, name) in product((False, True), NAMES.items()):
        case = f"{'Robust' if robust else 'Nominal'} {name}"
        if printed := TABLE_I.get((robust, form)):
            digits = [len(Decimal(str(value)).normalize().as_tuple().digits) for value in printed]
            rows.append((f"{case}, printed", *map(figure, printed, np.minimum(digits, 2))))
        rows.append((f"{case}, ours", *map(figure, mse(robust, form))))
    return table(["Filter", "σ₁", "σ₂", "σ₃"], rows)


def results() -> Iterator[Result]:
    yield from _algorithms()
    yield _generality()
    yield from _sixteen_bits()


def _algorithms() -> Iterator[Result]:
    worst = 0.0
    for system, estimate in product((NOMINAL, ROBUST), ("filtered", "predicted")):
        system = predictable(system) if estimate == "predicted" else system
        covariance, *others = (
            ka.descriptor_filter(system, Y, PRIOR, estimate=estimate, form=form)
            for form in ("conventional", RICCATI, ARRAY)
        )
        worst = max(worst, *(disagreement(est, covariance) for est in others))
    yield Result(
        "Sections II and III: the filters",
        "Four information filters (nominal or robust, filtered or predicted), each with an array that gives "
        "the same answer in floating point.",
        f"With the errata applied, all eight agree with the covariance form {AGREE}.",
        Verdict.REPRODUCED,
        worst < ROUNDING,
        links.DESCRIPTOR_ARRAY,
    )

    singular = ka.DescriptorSystem(NOMINAL.E, NOMINAL.F * [1, 0, 1], NOMINAL.H, NOMINAL.Q, NOMINAL.R)
    default, *others = (
        ka.descriptor_filter(singular, Y, ka.Prior.diffuse(3), form=form) for form in (None, RICCATI, ARRAY)
    )
    yield Result(
        "Remarks 2.2 and 2.4: what is not inverted",
        "The filters invert neither $F$ nor the information matrix, and can start from no information.",
        f"With a column of $F$ set to zero and no prior, the recursion and the array agree with our default "
        f"form {AGREE}.",
        Verdict.REPRODUCED,
        max(disagreement(est, default) for est in others) < ROUNDING,
        links.NO_INFORMATION,
    )

    ranks = [np.linalg.matrix_rank(M) for M in (np.vstack([NOMINAL.E, NOMINAL.H]), NOMINAL.E)]
    yield Result(
        "Remark 2.1: existence",
        "The filtered estimate needs $E$ stacked on $H$ to have full column rank. For the predicted one, "
        "full column rank of $E$ suffices.",
        f"For the three states of the paper's example those ranks are {ranks[0]} and {ranks[1]}. It has a "
        "filtered estimate, and no predicted one until we give $E$ a third column, as we do in the first "
        "row.",
        Verdict.REPRODUCED,
        ranks == [3, 2] and _exists("filtered") and not _exists("predicted"),
        links.DESCRIPTOR_ARRAY,
    )

    pre = readings(3, 5)
    post = ka.linalg.triangularise(pre)
    yield Result(
        "Figure 1",
        "A diagram: rotations take a pre-array to a post-array.",
        "Ours leave a triangle, and keep the product of the array with its transpose.",
        Verdict.REPRODUCED,
        difference(post @ post.T, pre @ pre.T) < ROUNDING and not np.triu(post, 1).any(),
        links.DESCRIPTOR_ARRAY,
    )


def _exists(estimate: str) -> bool:
    try:
        return bool(np.isfinite(ka.descriptor_filter(NOMINAL, Y, PRIOR, estimate=estimate).mean).all())
    except ka.ModelError:
        return False


def _generality() -> Result:
    def min_max(uncertainty: ka.Uncertainty) -> float:
        G = ka.robust_cost(ka.DescriptorSystem(1, 1, 1, 1, 1, uncertainty), [np.nan, 3], ka.Prior(1, 1))
        return G(G.optimum())

    original = min_max(ka.Uncertainty(Mf=1, Ne=0.5, Nf=0.3))
    rewritten = min_max(ka.Uncertainty(Mf=[[1, 1]], Ne=[[0.5], [0.0]], Nf=[[0.0], [0.3]]))
    return Result(
        "Section II-B: an assumption",
        r"Assuming $N_e^\top N_f = 0$ is harmless, because any uncertainty can be put in that form.",
        "The rewriting admits other perturbations. In a scalar example it moves the min-max cost from "
        f"{figure(original, 3)} to {figure(rewritten, 3)}. Happily, the assumption is not needed (erratum "
        "T6).",
        Verdict.NOT_REPRODUCED,
        abs(rewritten / original - 1) > 0.05,
        links.ROBUST_COST,
    )


def _sixteen_bits() -> Iterator[Result]:
    def advantage(robust: bool) -> float:
        return mse(robust, RICCATI).sum() / mse(robust, ARRAY).sum()

    printed = [sum(TABLE_I[robust, RICCATI]) / sum(TABLE_I[robust, ARRAY]) for robust in (False, True)]
    yield Result(
        "Table I",
        "In 16 bits the array is more accurate than the Riccati recursion. Summed over the three singular "
        f"values, its mean squared error is {printed[0]:.0f} times smaller for the nominal filter, and "
        f"{round(printed[1], -3):,.0f} times for the robust one.",
        f"The same winner, with other numbers: {advantage(False):.0f} and {round(advantage(True), -3):,.0f} "
        "times. The recursion with a Cholesky factor in place of its inverse, which the paper does not try, "
        "is more accurate still. The table is below.",
        Verdict.IN_KIND,
        all(mse(r, CHOLESKY).sum() < mse(r, ARRAY).sum() < mse(r, RICCATI).sum() for r in (False, True)),
        links.TERRA_BITS,
    )

    example = ka.examples.terra_descriptor()
    runs = [
        descriptor_run(example, None),
        *(descriptor_run(example, f, DESCRIPTOR_WORD) for f in (ARRAY, RICCATI)),
    ]
    true, array, riccati = (singular_values(est.information[-1]) for est in runs)
    yield Result(
        "Figure 2",
        "For the robust filter in 16 bits, the array's singular values follow those of floating point, and "
        "the Riccati recursion's stray far.",
        f"At the last step they should be {figures(true, 3)}. The array has {figures(array, 3)}, and the "
        rf"recursion {figures(riccati, 3)}. The recursion's weight $\hat R^{{-1}}$ overflows.",
        Verdict.IN_KIND,
        difference(array, true) < 0.01
        and difference(riccati, true) > 0.3
        and any(event.kind == "overflow" for event in runs[2].events),
        links.TERRA_BITS,
    )
