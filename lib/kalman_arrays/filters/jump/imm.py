"""The interacting multiple model filter: a Kalman filter for each mode, mixed at every step.

Its covariances depend on the data, so each run has its own. Arrays have the mode first and the run last:
x is (N, n, runs), the factors S are (N, n, n, runs), and the logarithms of the weights are (N, runs).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import checked_keywords
from ...arithmetic.tally import report
from ...errors import Breakdown
from ...limits import require_room
from ...linalg.semidefinite import square_factor
from ...models.jump import JumpSystem
from ...models.jump_reading import mode_priors
from ...models.matrices import at, require_steps, require_type
from ...models.prior import Prior
from ...models.series import measurements
from ..running.belief import Belief
from ..running.estimates import Estimates, Part, assemble
from ..running.watch import Watch
from .bank import beside, lower_factors, times, update

BATCH = 1000  # runs filtered together: enough to hide Python's overhead, few enough to stay in the cache
RECORDED = (
    "predicted_mean",
    "predicted_cov",
    "mean",
    "cov",
    "innovation",
    "innovation_cov",
    "mode_probabilities",
)


def reweight(log_w: np.ndarray, log_density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bayes' rule in logarithms, where no density underflows. Also returns the log density of y itself."""
    joint = log_w + log_density
    best = joint.max(axis=0)
    total = np.log(np.exp(joint - best).sum(axis=0))
    return joint - best - total, best + total


def merge(w: np.ndarray, x: np.ndarray, S: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of a mixture with weights w, and a wide factor of its covariance.

    ::

        [ sqrt(w[0]) [S[0], x[0] - mean]   ...   sqrt(w[N-1]) [S[N-1], x[N-1] - mean] ]
    """
    mean = (w[:, None] * x).sum(axis=0)
    spread = np.sqrt(w)[:, None, None] * beside(S, (x - mean)[:, :, None])
    return mean, beside(*spread)


def mix(
    log_w: np.ndarray, x: np.ndarray, S: np.ndarray, transition: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Start each mode's filter afresh from the mixture of those that may have led to it, in O(N^2 n^3)."""
    joint = log_w[:, None] + np.log(transition)[:, :, None]  # [from, to, run]
    log_next = np.logaddexp.reduce(joint, axis=0)
    # A mode that cannot be reached has no history. Any finite estimate will do for it.
    came_from = np.exp(np.where(log_next > -np.inf, joint - log_next, log_w[:, None]))
    means, factors = zip(*(merge(came_from[:, l], x, S) for l in range(len(x))), strict=True)
    return log_next, np.array(means), lower_factors(np.array(factors))


@checked_keywords
def imm_filter(system: JumpSystem, y: ArrayLike, prior: Prior | Sequence[Prior]) -> Estimates:
    """Estimate the state and the mode of a jump system by interacting multiple models.

    Unlike `jump_filter` it learns the mode from the data, and so is not linear in them. It is an
    approximation: after each move it replaces the mixture that leads to a mode by one Gaussian.
    It keeps factors of the covariances and logarithms of the weights, in float64 alone. So a prior variance
    beyond about 1e20 times that of the sensors can cost it more than ten digits.

    Parameters
    ----------
    system : JumpSystem
    y : array_like
        (T,), (T, p) or (runs, T, p). NaN, None or a mask marks a missing entry.
    prior : Prior, or a list with one for each mode
        It must be finite.

    Returns
    -------
    Estimates
        Means and covariances are those of the mixture over the modes. `mode_probabilities` is for the mode
        at step k given y[0] to y[k]. There is no single `gain`, so that field is None.

    Examples
    --------
    A measurement of 100 is too far out for either density to be a float64, yet it settles the mode:

    >>> import kalman_arrays as ka
    >>> system = ka.JumpSystem(1, 0, 1, D=[1, 2], transition=[[1, 0], [0, 1]], initial=[0.5, 0.5])
    >>> est = ka.imm_filter(system, [100], ka.Prior(0, 1))
    >>> est.mode_probabilities, est.mean
    (array([[0., 1.]]), array([[20.]]))
    """
    require_type("system", system, JumpSystem)
    priors, data = mode_priors(prior, system.n, system.N), measurements(y, system.p)
    require_steps(system._matrices, data.steps, "y", constant_ndim=3)
    runs, n, p = np.arange(data.y.shape[2]), system.n, system.p
    require_room(8 * data.y[:, 0].size * (2 * n * (n + 1) + p * (p + 1) + system.N), "the estimates")
    batches = np.split(runs, runs[BATCH::BATCH])
    return assemble([_run(system, priors, data.y[:, :, batch], batch) for batch in batches], data)


def _run(system: JumpSystem, priors: list[Prior], y: np.ndarray, runs: np.ndarray) -> Part:
    def each_run(M: ArrayLike) -> np.ndarray:
        return np.repeat(np.asarray(M)[..., None], len(runs), axis=-1)

    x, S = each_run([prior.mean for prior in priors]), each_run([prior._S for prior in priors])
    record, log_likelihood = [], np.zeros(len(runs))
    with Watch("raise", len(y)) as watch:
        log_w = each_run(np.log(system.initial))
        for k in range(len(y)):
            watch.step = k
            F, G, H, D = system._at(k)
            if k == 0 or system.D.ndim == 4:
                Rh = np.array([square_factor(R) for R in D @ D.mT])
            before = _moments(log_w, x, S)
            forecast, Re = _moments(log_w, H @ x, beside(times(H, S), each_run(Rh)))
            x, S, log_density, hits = update(x, S, y[k], H, Rh)
            log_w, evidence = reweight(log_w, log_density + _verdict(log_w, hits))
            log_likelihood += evidence
            record.append((*before, *_moments(log_w, x, S), y[k] - forecast, Re, np.exp(log_w)))
            if k + 1 < len(y):
                log_w, x, S = mix(log_w, F @ x, beside(times(F, S), each_run(G)), at(system.transition, k))
    stacks = dict(zip(RECORDED, map(np.array, zip(*record, strict=True)), strict=True))
    fields: dict[str, Any] = {**stacks, "log_likelihood": log_likelihood}
    fields["information"] = lambda: _information(stacks["cov"])
    return Part(runs, fields, watch.events, per_run=fields.keys())


def _moments(log_w: np.ndarray, x: np.ndarray, S: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean, wide = merge(np.exp(log_w), x, S)
    cov = np.einsum("acr,bcr->abr", wide, wide)
    if not np.isfinite(cov).all():
        raise Breakdown("the estimate is no longer finite")
    return mean, cov


def _verdict(log_w: np.ndarray, hits: np.ndarray) -> np.ndarray:
    """Rule out modes by their exact predictions: one that comes true outweighs any density."""
    hits = np.where(log_w > -np.inf, hits, -np.inf)
    most = hits.max(axis=0)
    if (most == -np.inf).any():
        report(
            "contradiction", "a noise-free measurement disagrees with every mode's filter, and was left out"
        )
    return np.where(hits == most, 0.0, -np.inf)


def _information(cov: np.ndarray) -> np.ndarray:
    (steps, n, _, runs), Y = cov.shape, np.empty_like(cov)
    for k, run in np.ndindex(steps, runs):
        Y[k, :, :, run] = Belief(np.zeros((n, 1)), S=square_factor(cov[k, :, :, run])).information()
    return Y
