"""The best linear estimate of a jump system, by enumeration of its mode paths, and problems to try it on.

It uses no augmented state and no covariance recursion. It adds up, path by path, the first and second moments
of all states and measurements, and then projects in one batch.
"""

import itertools
from types import SimpleNamespace

import kalman_arrays as ka
import numpy as np
from oracle import assert_close, at

FIELDS = ("predicted_mean", "predicted_cov", "mean", "cov")


def paths(system, priors, T):
    """For each mode path: its probability, and the mean and covariance of (x[0], y[0], x[1], y[1], ...)."""
    n, m, q = system.n, system.G.shape[-1], system.D.shape[-1]
    size = n + T * (m + q)
    for path in itertools.product(range(system.N), repeat=T):
        moves = [at(system.transition, k)[i, j] for k, (i, j) in enumerate(itertools.pairwise(path))]
        x, rows = np.eye(n, size), []
        for k, j in enumerate(path):
            F, G, H, D = ((M[k] if M.ndim == 4 else M)[j] for M in (system.F, system.G, system.H, system.D))
            rows += [x, H @ x + D @ np.eye(q, size, n + k * (m + q) + m)]
            x = F @ x + G @ np.eye(m, size, n + k * (m + q))
        A, prior = np.vstack(rows), priors[path[0]]
        cov = A[:, :n] @ prior.cov @ A[:, :n].T + A[:, n:] @ A[:, n:].T
        yield path, system.initial[path[0]] * np.prod(moves), A[:, :n] @ prior.mean, cov


def enumerated(system, y, priors, affine=True):
    (T, p), n = y.shape, system.n
    _, weights, means, covs = map(np.array, zip(*paths(system, priors, T), strict=True))
    centre = weights @ means * affine
    joint = np.einsum("w,wab->ab", weights, covs + (means - centre)[:, :, None] * (means - centre)[:, None])
    values = np.hstack([np.full((T, n), np.nan), y]).ravel()
    found = {name: [] for name in FIELDS}
    for k, prefix in itertools.product(range(T), ("predicted_", "")):
        x = np.arange(n) + k * (n + p)
        seen = np.flatnonzero(~np.isnan(values[: (k + (not prefix)) * (n + p)]))
        K = joint[np.ix_(x, seen)] @ np.linalg.pinv(joint[np.ix_(seen, seen)], rcond=1e-12, hermitian=True)
        found[prefix + "mean"].append(centre[x] + K @ (values - centre)[seen])
        found[prefix + "cov"].append(joint[np.ix_(x, x)] - K @ joint[np.ix_(seen, x)])
    return SimpleNamespace(**{name: np.array(stack) for name, stack in found.items()})


def assert_same(est, expected, tolerance=1e-9):
    for name in FIELDS:
        assert_close(getattr(est, name), getattr(expected, name), tolerance)


def random_jumps(seed, varying=False, structured=False, gaps=False, sparse=False, steps=4):
    """A problem with a singular or regular prior for each mode, and probabilities that are not stationary.

    `sparse` puts zeros among the probabilities. `varying` changes every matrix at every step.
    """
    rng = np.random.default_rng(seed)
    N, n, p, m = rng.integers(2, 4), rng.integers(1, 4), rng.integers(1, 3), rng.integers(1, 3)
    time = (steps,) if varying else ()

    def probabilities(*shape):
        weights = rng.random((*shape, N)) + 0.05
        if sparse:
            weights *= (rng.random(weights.shape) < 0.5) | (weights == weights.max(axis=-1, keepdims=True))
        return weights / weights.sum(axis=-1, keepdims=True)

    F, G, H = (rng.normal(size=(*time, N, *shape)) for shape in ((n, n), (n, m), (p, n)))
    D = np.tril(rng.normal(size=(*time, N, p, p)), -1) + np.eye(p) * rng.uniform(0.5, 2, (*time, N, 1, 1))
    system, psi = ka.JumpSystem(0.6 * F, G, H, D, probabilities(*time, N), probabilities()), None
    if structured:
        psi = np.linalg.qr(rng.normal(size=(steps, n, n)))[0] + 0.1 * rng.normal(size=(steps, n, n))
        moving = ka.structured(system, psi, steps)
        D = D * rng.uniform(0.5, 2, (steps, N, 1, 1))
        system = ka.JumpSystem(moving.F, moving.G, moving.H, D, system.transition, system.initial)
    factors = rng.normal(size=(N, n, rng.integers(n + 1)))
    priors = [ka.Prior(rng.normal(size=n), S @ S.T) for S in factors]
    y = ka.simulate(system, priors, steps, seed=seed).y
    if gaps:
        y[rng.random(y.shape) < 0.3] = np.nan
    return SimpleNamespace(system=system, y=y, priors=priors, psi=psi)
