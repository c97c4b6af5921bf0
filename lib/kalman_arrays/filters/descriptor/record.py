"""The fields of `Estimates`, formed from a finished run."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...arithmetic import FLOAT64
from ...linalg.semidefinite import square_factor
from ...linalg.subspaces import eliminate, product
from ...models.matrices import at
from ..running.belief import Belief, belief_fields, over_time
from ..running.estimates import Part
from ..running.history import History, Update
from . import square_root
from .driver import Run
from .equations import Step
from .fast import Fast
from .ranks import Ranks

FORECASTS = ("predicted_mean", "predicted_cov", "gain", "innovation", "innovation_cov", "log_likelihood")


def record(run: Run) -> Part:
    """The result for one group of runs. A robust filter has weights, not covariances, so no likelihood."""
    system, (steps, _, runs) = run.problem.system, run.y.shape
    fields: dict[str, Any] = dict(belief_fields(run.beliefs, steps, system.n, runs))
    if system.uncertainty is None:
        history = cache(lambda: _history(run).fields())
        fields |= {name: _later(history, name) for name in FORECASTS}
    else:
        fields["lam"] = over_time(run.lam, steps, ())
        if run.problem.predicted:
            fields |= belief_fields(run.beliefs, steps, system.n, runs, "predicted_")
    if isinstance(run.form, Fast):
        fields["rank"] = over_time(run.form.widths[: len(run.beliefs)], steps, ())
    return Part(run.runs, fields, run.watch.events)


def _later(history: Callable[[], dict[str, Any]], name: str) -> Callable[[], np.ndarray]:
    return lambda: history()[name]()


def _history(run: Run) -> History:
    """The run, split in float64 into predictions and measurement updates."""
    system = run.problem.system
    history = History(run.y, system.n)
    for k, after in enumerate(run.beliefs):
        if after.S is None and not np.isfinite(after.finite_cov()).all():
            break
        before, ranks = (after, run.ranks[k]) if run.problem.predicted else _prediction(run, k)
        H, R, used = at(system.H, k), at(system.R, k), ~np.isnan(run.y[k, :, 0])
        spread = np.hstack([square_factor(R), product(H, ranks.U)])[used]
        used[used] = eliminate(spread, len(spread)).independent
        if run.problem.predicted:  # the gain is known wherever the filtered state would be
            after = Belief(after.x, N=ranks.undetermined.measured(H[used]).N)
        history.predicted.append(before)
        history.updates.append(Update(H, R, used, after))
    return history


def _prediction(run: Run, k: int) -> tuple[Belief, Ranks]:
    """x[k] from the estimate of x[k-1] and the dynamics alone."""
    system, prior, runs = run.problem.system, run.problem.prior, len(run.runs)
    if not k:
        return Belief.read(np.repeat(prior.mean[:, None], runs, axis=1), prior._N, S=prior._S), Ranks.of(
            prior
        )
    equations = Step.of(system, k, False, np.zeros(system.p, dtype=bool)).equations(0.0, FLOAT64)
    x, S, before = run.beliefs[k - 1].x, run.beliefs[k - 1].finite_factor(), run.ranks[k - 1]
    _, TA, TVh = square_root.combined(
        equations, before, square_root.pivot_order(equations, before, S)
    ).values()
    x, S, *_ = square_root.step(x, S, np.zeros((len(TA), runs)), TA, TVh)
    ranks = before.after(equations)
    return Belief.read(x, ranks.undetermined.N, S=S), ranks
