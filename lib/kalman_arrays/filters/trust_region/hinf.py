"""`hinf_filter`: the filter that bounds the worst case."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import checked_keywords
from ...arithmetic import FLOAT64, Arithmetic
from ...errors import Breakdown
from ...models.matrices import at, require_steps
from ...models.prior import Prior
from ...models.state_space import StateSpace
from ..kalman.digits import carefully
from ..kalman.driver import Problem
from ..kalman.general import General
from ..running.estimates import Estimates, Part, assemble
from ..running.history import History, Update
from .existence import GammaWatch, gap_patterns, require_feasible
from .reading import read_gamma, read_L
from .riccati import Recursion


@checked_keywords
def hinf_filter(
    model: StateSpace,
    y: ArrayLike,
    prior: Prior,
    gamma: float,
    L: ArrayLike | None = None,
    *,
    u: ArrayLike | None = None,
    arithmetic: Arithmetic = FLOAT64,
    on_breakdown: str = "raise",
) -> Estimates:
    """Estimate each state so that no disturbance is amplified by gamma or more.

    Whatever the first error e and the noises w and v are, the filtered estimates obey ::

        sum |L (x - mean)|^2  <  gamma^2 (e' inv(prior.cov) e + sum w' inv(Q) w + sum v' inv(R) v)

    Parameters
    ----------
    model, y, prior, u, arithmetic, on_breakdown
        As in `kalman_filter`. The covariances serve as weights, and a singular one rules disturbances out.
    gamma : float
        At least `smallest_gamma`. As it grows the filter becomes the Kalman filter, which ``np.inf`` gives.
    L : array_like, optional
        The combinations of the state whose error counts: one matrix, or one for each step. By default the
        identity, which adds up the states' errors in whatever units they have.

    Returns
    -------
    Estimates
        `cov` and `predicted_cov` are those of the Riccati recursion. Under white noise they bound the true
        covariances from above; `fixed_gain_filter` with this filter's `gain` gives the true ones.
        `log_likelihood` is None.

    Raises
    ------
    Breakdown
        If the existence test fails, which is tried at every step. When gamma is to blame, and not rounding,
        the error is a `ModelError` too, and gives the smallest feasible gamma.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> model, prior = ka.StateSpace(F=1, H=1, Q=0.01, R=0.01), ka.Prior(0, 0.01)
    >>> ka.hinf_filter(model, [0.1, 0.3], prior, gamma=0.2).gain.ravel().round(4)
    array([0.5   , 0.6111])
    """
    problem = Problem.read(model, y, prior, u, arithmetic, on_breakdown)
    gamma, L = read_gamma(gamma), read_L(L, model.n)
    require_steps({"L": L}, problem.data.steps, "y")
    problem.require_room(problem.data.steps)
    parts = [carefully(General, partial(_run, problem, L, gamma, runs))[0] for runs in problem.data.groups()]
    return assemble(parts, problem.data)


def _run(
    problem: Problem, L: np.ndarray, gamma: float, runs: np.ndarray, make_form: Callable[..., General]
) -> Part:
    model, prior, y = problem.model, problem.prior, problem.data.y[:, :, runs]
    history = History(y, model.n)
    with GammaWatch(problem.on_breakdown, len(y)) as watch:
        recursion = Recursion(model, prior, L, gamma, len(runs), problem.arithmetic, make_form)
        for k in range(len(y)):
            watch.step = k
            if k:
                recursion.predict(k - 1, None if problem.u is None else problem.u[k - 1][:, runs])
            history.predicted.append(recursion.form.belief())
            correction = recursion.update(k, y[k])
            after = recursion.form.belief()
            if not recursion.admits(k):
                require_feasible(model, prior, L, gamma, gap_patterns(problem.data), k)
                raise Breakdown(
                    f"gamma = {gamma:.9g} is feasible, but rounding made the existence test fail. "
                    "Use a longer word or a larger gamma."
                )
            history.updates.append(Update(at(model.H, k), at(model.R, k), recursion.used, after, correction))
    fields = history.fields()
    del fields["log_likelihood"]
    return Part(runs, fields, watch.events)
