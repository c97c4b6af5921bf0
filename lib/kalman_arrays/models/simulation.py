"""Drawing states and measurements from a model of any family."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import checked_keywords, whole_number
from ..errors import Breakdown, ModelError
from ..limits import require_room
from .prior import Prior, require_prior


@dataclass(frozen=True)
class Simulation:
    """What `simulate` drew. With many runs, each field has a leading runs axis.

    Attributes
    ----------
    x : numpy.ndarray
        The true states, (T, n).
    y : numpy.ndarray
        The measurements, (T, p).
    modes : numpy.ndarray or None
        The active mode at each step, (T,), for a jump system.
    """

    x: np.ndarray
    y: np.ndarray
    modes: np.ndarray | None = None


@checked_keywords
def simulate(
    model: Any,
    prior: Any,
    steps: int,
    runs: int | None = None,
    seed: int | np.random.Generator | None = None,
    u: ArrayLike | None = None,
    perturbation: ArrayLike | None = None,
) -> Simulation:
    """Draw a first state from `prior`, and run `model` from it with Gaussian noise.

    Parameters
    ----------
    model : StateSpace, DescriptorSystem or JumpSystem
    prior : Prior
        It must be finite. A jump system also takes one for each mode.
    steps : int
    runs : int, optional
        Draw this many independent runs.
    seed : int or numpy.random.Generator, optional
    u : array_like, optional
        The inputs of a model with a B, as in `kalman_filter`.
    perturbation : array_like, optional
        For a `DescriptorSystem`, whose description says what it may be.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.simulate(ka.StateSpace(1, 1, 0.1, 4), ka.Prior(0, 1), steps=50, runs=3, seed=0).y.shape
    (3, 50, 1)
    """
    if not hasattr(model, "_simulate"):
        raise ModelError(
            f"model is of type {type(model).__name__}; "
            "it must be a ka.StateSpace, DescriptorSystem or JumpSystem."
        )
    steps = whole_number("steps", steps, 1)
    runs = None if runs is None else whole_number("runs", runs, 1)
    # The states, the measurements, and the noise that makes each.
    require_room(16 * steps * (runs or 1) * (model.n + model.p), f"a simulation of {steps:,} steps")
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ModelError(f"seed is {seed!r}; it must be a whole number, 0 or more, or a Generator.") from None
    with np.errstate(over="ignore", invalid="ignore"):
        drawn: Simulation = model._simulate(prior, steps, runs, rng, u, perturbation)
    finite = np.isfinite(drawn.x).all(axis=(0, 2)) & np.isfinite(drawn.y).all(axis=(0, 2))
    if not finite.all():
        raise Breakdown("the simulated state grew beyond the range of float64", int(np.argmin(finite)))
    if runs is None:
        return Simulation(drawn.x[0], drawn.y[0], None if drawn.modes is None else drawn.modes[0])
    return drawn


def draw_start(prior: Prior, n: int, runs: int, rng: np.random.Generator) -> np.ndarray:
    """First states, a column for each run."""
    require_prior(prior, n)
    if prior.cov is None:
        raise ModelError("prior is diffuse, so no state can be drawn from it. Give it a finite covariance.")
    return prior.mean[:, None] + prior._S @ rng.standard_normal((n, runs))
