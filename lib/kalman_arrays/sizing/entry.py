"""`word_lengths`: read the problem, then size each form."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import choice, number, real_array, whole_number
from ..arithmetic import Fixed
from ..errors import ModelError
from ..filters.running.options import check_form
from ..limits import Progress
from ..models.series import measurements
from ..models.simulation import simulate
from ..models.state_space import StateSpace
from .problem import Problem, family_of, read_forms, yardstick
from .result import WordLengths
from .sizer import Sizer

STEPS, RUNS = 100, 10


def word_lengths(
    model: Any,
    prior: Any,
    tolerance: float,
    *,
    y: ArrayLike | None = None,
    u: ArrayLike | None = None,
    steps: int | None = None,
    runs: int | None = None,
    seed: int | np.random.Generator | None = 0,
    forms: str | Sequence[str] | None = None,
    scale: ArrayLike | None = None,
    margin: float = 1.5,
    longest: int = 64,
    rounding: str = "nearest",
    accumulator: str = "narrow",
    **options: Any,
) -> WordLengths:
    """Find the shortest fixed-point word, and its binary point, with which each form meets a tolerance.

    A format passes if no run has an overflow or any other event, and the departure is small enough. The
    *departure* is the root mean square, over the steps, of the difference from the float64 estimate in units
    of that estimate's standard deviation, for the worst state and run. The two next longer words must pass
    too, so that the answer is not the luck of one rounding.

    Parameters
    ----------
    model : StateSpace, DescriptorSystem or JumpSystem
    prior : Prior
    tolerance : float
        The departure allowed. It has no units: 0.1 lets rounding add an error a tenth as large as the
        filter's own, and so about 1 % to its mean square error.
    y : array_like, optional
        Your own measurements, one run or many, with gaps if need be. Left out, they are simulated.
    u : array_like, optional
        The inputs, as in `simulate`.
    steps, runs, seed : int, optional
        For simulated data. By default 10 runs of 100 steps, or of as many as the model or `u` has.
    forms : str or list of str, optional
        By default every form of the model's family.
    scale : array_like, optional
        A size for each state, to use in place of the standard deviations. Without it, a state is not judged
        while it is known exactly.
    margin : float
        Room for data not yet seen. The range holds data this many times as large, and the departure is this
        many times smaller than the tolerance. With 1 the answer fits only the data tried.
    longest : int
        The longest word to consider.
    rounding, accumulator : str
        The processor's habits, as in `Fixed`.
    options : keywords
        For the family's filter, such as `lam`. The fast form alone gets `psi`, `restart` and `rotation`.

    Returns
    -------
    WordLengths
        A `Sizing` for each form. It prints as a table, and a notebook shows a plot as well.

    Notes
    -----
    The answer is an experiment, not a bound. It holds for runs as long as those tried, and in the model's
    present units. Each form is run about ten times in simulated arithmetic, at O(n^3) a step: expect
    seconds for two states and minutes for ten. Fewer `forms`, `steps` or `runs` are quicker.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> model, prior = ka.StateSpace(F=0.9, H=1, Q=0.01, R=0.04), ka.Prior(0, 100)
    >>> found = ka.word_lengths(model, prior, 0.1, steps=30, forms=["conventional", "square_root"])
    >>> found["conventional"].signal
    'innovation covariance'
    >>> found["square_root"].word < found["conventional"].word
    True
    """
    family = family_of(model)
    for name in options:
        choice("an option", name, (*word_lengths.__kwdefaults__, *family.options))  # type: ignore[misc]
    check_form("fast", family.forms, None, options.get("restart"), options.get("rotation", "mixed"))
    names, longest = read_forms(forms, family), whole_number("longest", longest, 2, 256)
    tolerance, margin = _at_least("tolerance", tolerance, 1e-10), _at_least("margin", margin, 1)
    Fixed(2, 0, rounding, accumulator=accumulator)  # refuses a misspelt name before any work is done

    u = None if u is None else real_array("u", u)
    data = _data(model, prior, y, u, steps, runs, seed)
    problem = Problem(model, prior, data, u if isinstance(model, StateSpace) else None, options)
    reference = problem.run()
    sigma = yardstick(reference, scale)
    sizer = Sizer(problem, reference.mean, sigma, tolerance, margin, longest, rounding, accumulator)
    progress = Progress("form")
    progress.begin_pass()
    try:
        rows = [sizer.size(form, partial(progress.reach, i, len(names))) for i, form in enumerate(names, 1)]
    finally:
        progress.finish()
    unjudged = np.flatnonzero(np.isnan(sigma).all(axis=(0, 1))).tolist()
    return WordLengths(rows, tolerance, margin, len(data), data.shape[1], scale is not None, unjudged)


def _at_least(name: str, value: Any, least: float) -> float:
    if (found := number(name, value)) < least:
        raise ModelError(f"{name} is {found}; it must be {least:g} or more.")
    return found


def _data(model: Any, prior: Any, y: Any, u: Any, steps: Any, runs: Any, seed: Any) -> np.ndarray:
    """The caller's measurements, or simulated ones, as (runs, steps, p)."""
    if y is not None:
        if steps is not None or runs is not None:
            raise ModelError("steps and runs are for simulated data. Leave them out, or leave y out.")
        if u is not None and not isinstance(model, StateSpace):
            raise ModelError("u was given with y, but this family's filter takes no input. Leave u out.")
        return np.moveaxis(measurements(y, model.p).y, -1, 0)
    if getattr(prior, "cov", True) is None:
        raise ModelError("prior is diffuse, so no data can be simulated from it. Give your own, as y.")
    of_u = [] if u is None else list(u.shape[:-1] or u.shape)  # its runs, if any, and its steps
    if steps is None:
        steps = model.steps or (of_u[-1] if of_u else STEPS)
    if runs is None:
        runs = of_u[0] if len(of_u) == 2 else RUNS
    return simulate(model, prior, steps, runs, seed, u).y
