"""`descriptor_filter`, and two views into its steps."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import checked_keywords, whole_number
from ...arithmetic import FLOAT64, Arithmetic, floats
from ...errors import ModelError
from ...limits import progress
from ...models.descriptor import DescriptorSystem
from ...models.prior import Prior
from ...models.structure import read_psi
from ..kalman.digits import carefully
from ..running.estimates import Estimates, assemble
from ..running.options import check_form
from .conventional import Conventional
from .driver import MakeForm, Problem, Run
from .fast import Fast, FastStep, require_structure
from .information import Information, InformationInverse
from .multiplier import RobustCost
from .record import record
from .square_root import SquareRoot
from .square_root_information import SquareRootInformation

FORMS: dict[str, MakeForm] = {
    "conventional": Conventional,
    "information": Information,
    "information_inverse": InformationInverse,
    "square_root": SquareRoot,
    "square_root_information": SquareRootInformation,
}


@checked_keywords
def descriptor_filter(
    system: DescriptorSystem,
    y: ArrayLike,
    prior: Prior,
    *,
    estimate: str = "filtered",
    lam: ArrayLike | str | None = None,
    form: str | None = None,
    psi: ArrayLike | None = None,
    restart: int | None = None,
    rotation: str = "mixed",
    arithmetic: Arithmetic = FLOAT64,
    on_breakdown: str = "raise",
) -> Estimates:
    """Estimate each state of a descriptor system. If it has an uncertainty, this is the robust filter.

    Parameters
    ----------
    system : DescriptorSystem
    y : array_like
        (T,), (T, p) or (runs, T, p). NaN, None or a mask marks a missing entry; the rest of its row is used.
    prior : Prior
        What is known of x[0] before y[0]. To start from an estimate that already includes y[0], as the papers
        do, make y[0] missing.
    estimate : {"filtered", "predicted"}
        x[k] from the equations up to x[k], and the measurements up to y[k] or y[k-1]. The first needs [E;
        H] to have full column rank, the second E. A robust filter may add Ne to both, and Nh to the first.
    lam : float, array_like or "optimal", optional
        The robust filter's multiplier; lam[k] is that of the step that yields x[k]. It must exceed the step's
        bound, and is 1.5 times the bound by default. "optimal" minimises `robust_cost` at each step, in
        float64. That optimum is often on the bound, where the information forms lose about eight digits.
    form : str, optional
        Left out, ``"square_root"``, which serves every valid problem. A named form is run as it is, and may
        lose digits. ``"conventional"`` needs finite variances. ``"information"``, ``"information_inverse"``
        (with the explicit inverse that the papers print), ``"square_root_information"`` and ``"fast"`` take
        a diffuse prior, but nothing known exactly. ``"fast"`` needs a system that obeys the rule for `psi`.
    psi : array_like, optional
        For the fast form: one invertible matrix or one for each step, such that X[k+1] = X[k] psi[k]' for
        X = E, F, H, Ne, Nf and Nh. By default the identity. Q, R, Mf, Mh, lam and the gaps may vary freely.
    restart : int, optional
        For the fast form: start afresh from Y every so many steps, in float64 like the first start.
    rotation, arithmetic, on_breakdown
        As in `kalman_filter`.

    Returns
    -------
    Estimates
        In a form that stores Y or its factor, `information` is the machine's own. A robust filter's `cov`
        is the inverse of a weight, not the covariance of its error, and it has no gain, innovation or
        likelihood. Its `lam` is 0 at a step where nothing can be perturbed. `rank[k]` is the number of
        columns in the fast form's factor of Y[k] - psi Y[k-1] psi'.

    Raises
    ------
    ModelError
        For bad input, a system with no such estimate, or a form that cannot serve the problem.
    Breakdown
        For a negative root, a failed hyperbolic rotation or a value that is not finite.

    Examples
    --------
    Two flows of which nothing is known, except that they are equal. Each has its own meter.

    >>> import kalman_arrays as ka
    >>> system = ka.DescriptorSystem(E=[1, -1], F=[0, 0], H=[[1, 0], [0, 1]], Q=0, R=[[1, 0], [0, 1]])
    >>> ka.descriptor_filter(system, [[1, 2], [3, 5]], ka.Prior.diffuse(2)).mean[1]
    array([4., 4.])
    """
    problem = Problem.read(system, y, prior, estimate, lam, arithmetic, on_breakdown)
    make_form = _form(problem, form, psi, restart, rotation)

    def run(group: np.ndarray, make: MakeForm) -> Run:
        return Run(problem, group).filter(make, problem.data.steps)

    if make_form is SquareRoot:
        runs = [carefully(SquareRoot, partial(run, group))[0] for group in problem.groups()]
    else:
        runs = [run(group, make_form) for group in problem.groups()]
    return assemble([record(each) for each in runs], problem.data)


@checked_keywords
def robust_cost(
    system: DescriptorSystem,
    y: ArrayLike,
    prior: Prior,
    step: int = -1,
    *,
    estimate: str = "filtered",
    lam: ArrayLike | str | None = None,
) -> RobustCost:
    """The function G(lam) of one step of the robust filter, whose least value is that step's min-max cost.

    Parameters
    ----------
    system, y, prior, estimate
        As in `descriptor_filter`, for a single run.
    step : int
        The step that yields the estimate of x[step]. By default the last.
    lam : float, array_like or "optimal", optional
        The multiplier of the steps before it.

    Returns
    -------
    RobustCost
        G, with ``G(lam)``, ``G.slope(lam)``, ``G.estimate(lam)``, ``G.bound`` and ``G.optimum()``.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> system = ka.DescriptorSystem(1, 1, 1, 1, 1, ka.Uncertainty(Mf=1, Nf=0.5))
    >>> G = ka.robust_cost(system, [None, 3], ka.Prior(1, 1))
    >>> G.bound, G([1.5, 2, 4]).round(3)
    (1.0, array([2.779, 2.846, 3.278]))
    """
    problem = Problem.read(system, y, prior, estimate, lam, FLOAT64, "raise")
    if system.uncertainty is None:
        raise ModelError("the system has no uncertainty, and so no robust cost. Give it an Uncertainty.")
    steps = problem.data.steps
    k = whole_number("step", step, -steps, steps - 1) % steps
    if problem.predicted and not k:
        raise ModelError("step 0 of the predicted estimate is the prior, and has no cost. Take a later step.")
    run = _single_run(problem).filter(SquareRoot, k)
    progress.finish()
    return run.cost(k)


@checked_keywords
def fast_arrays(
    system: DescriptorSystem,
    y: ArrayLike,
    prior: Prior,
    *,
    estimate: str = "filtered",
    lam: ArrayLike | str | None = None,
    psi: ArrayLike | None = None,
    rotation: str = "mixed",
    arithmetic: Arithmetic = FLOAT64,
) -> dict[int, FastStep]:
    """The pre-array, signature and post-array of the fast form, in float64, for each step from 2 on.

    The arguments are those of `descriptor_filter`, for a single run. A breakdown ends the result early.
    """
    problem = Problem.read(system, y, prior, estimate, lam, arithmetic, "record")
    found: list[FastStep | None] = []
    make_form = _form(problem, "fast", psi, None, rotation)
    _single_run(problem).filter(make_form, problem.data.steps, lambda form: found.append(form.latest))
    progress.finish()
    return {k: FastStep(*map(floats, arrays)) for k, arrays in enumerate(found) if arrays}


def _form(problem: Problem, form: Any, psi: Any, restart: Any, rotation: Any) -> MakeForm:
    check_form(form, [*FORMS, "fast"], psi, restart, rotation)
    if form != "fast":
        return FORMS[form or "square_root"]
    psi = read_psi(psi, problem.system.n, problem.data.steps)
    require_structure(problem.system, psi, problem.predicted)
    return partial(Fast, psi=psi, restart=restart, rotation=rotation)


def _single_run(problem: Problem) -> Run:
    if problem.data.runs is not None:
        raise ModelError(f"y has {problem.data.runs} runs; it must be a single one, of shape (T, p).")
    return Run(problem, np.arange(1))
