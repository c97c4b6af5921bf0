"""`kalman_smoother`: filter forwards, then carry what was learnt backwards."""

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import checked_keywords
from ...arithmetic import FLOAT64, Arithmetic
from ...models.prior import Prior
from ...models.state_space import StateSpace
from ..running.belief import Belief, belief_fields
from ..running.estimates import Estimates, Part, assemble
from ..running.limits import require_room_for_steps
from ..running.watch import Watch
from .digits import carefully
from .driver import Problem, run
from .smoother_passes import Recorder


@checked_keywords
def kalman_smoother(
    model: StateSpace,
    y: ArrayLike,
    prior: Prior,
    u: ArrayLike | None = None,
    *,
    arithmetic: Arithmetic = FLOAT64,
    on_breakdown: str = "raise",
) -> Estimates:
    """Estimate each state from all the measurements, later ones included.

    Both passes work on factors by orthogonal transformations, so no variance can be negative. The prior may
    be diffuse, and any matrix singular. Time is O(T n^3) and memory O(T n^2).

    Parameters
    ----------
    model : StateSpace
    y : array_like
        (T,), (T, p) or (runs, T, p). NaN, None or a mask marks a missing entry; the rest of its row is used.
    prior : Prior
        What is known of x[0] before y[0].
    u : array_like, optional
        The inputs of a model with a B, shaped like y. u[k] drives x[k+1].
    arithmetic : Fixed, Float or Exact, optional
        Every operation of both passes rounds to it.
    on_breakdown : {"raise", "record"}
        With "record" a breakdown is among `events`, and the steps not yet smoothed are NaN. If it
        comes in the forward pass, that is all of them.

    Returns
    -------
    Estimates
        `mean`, `cov` and `information` are those of x[k] given all of y, with NaN for an entry that even all
        of y does not determine. The other fields are the filter's.

    Raises
    ------
    ModelError
        For bad input.
    Breakdown
        For a value that is not finite.

    Examples
    --------
    A random walk, seen without noise at both ends of a gap:

    >>> import kalman_arrays as ka
    >>> est = ka.kalman_smoother(ka.StateSpace(F=1, H=1, Q=1, R=0), [2, None, 4], ka.Prior.diffuse(1))
    >>> est.mean.ravel(), est.cov.ravel().round(12)
    (array([2., 3., 4.]), array([0. , 0.5, 0. ]))
    """
    problem = Problem.read(model, y, prior, u, arithmetic, on_breakdown)
    data = problem.data
    # The links and the smoothed estimates take about twice the room of the filter's own record.
    require_room_for_steps(data.steps, model.n, model.p, 3 * (data.runs or 1), 3 * problem.group_count)
    return assemble([_smooth(problem, runs) for runs in data.groups()], data)


def _smooth(problem: Problem, runs: np.ndarray) -> Part:
    """Smooth a group of runs that have their gaps in the same places."""
    steps, n = problem.data.steps, problem.model.n
    forward, recorder = carefully(Recorder, lambda make: run(make, problem, runs))
    nothing = np.full((n, n), np.nan)
    beliefs = [Belief(np.full((n, len(runs)), np.nan), P=nothing, Y=nothing)] * steps
    with Watch(problem.on_breakdown, steps) as watch:
        if not any(event.kind == "breakdown" for event in forward.events):
            backward = recorder.smoothed()
            for k in reversed(range(steps)):
                watch.step = k
                beliefs[k] = next(backward)
    fields = {**forward.fields, **belief_fields(beliefs, steps, n, len(runs))}
    return Part(runs, fields, [*forward.events, *watch.events])
