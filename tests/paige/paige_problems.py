"""Random problems with every kind of singularity, and the same problems in other units."""

import decimal
from types import SimpleNamespace

import kalman_arrays as ka
import numpy as np
from oracle import at, batch, exact


def long_oracle(model, y, mean, cov, diffuse=None, u=None):
    """`batch` for runs too long for it: the textbook filter and the adjoint smoother, in 900 digits.

    The state is (x, v, w), so each sensor is a noise-free scalar. A diffuse direction has variance 1e300.
    """
    n, p, m = model.n, model.p, model.Q.shape[-1]
    joint = model._joint_noise()
    found = {name: [] for name in ("mean", "cov", "smoothed_mean", "smoothed_cov")}

    def keep(prefix, x, P):
        P = np.minimum(P[:n, :n], decimal.Decimal("1e200")).astype(float)
        known = np.where(P.diagonal() > 1e100, np.nan, 1.0)
        found[prefix + "mean"].append(x[:n].astype(float) * known)
        found[prefix + "cov"].append(P * np.outer(known, known))

    with decimal.localcontext(prec=900), np.errstate(invalid="ignore"):
        x, P, trail = exact(mean), exact(cov), []
        if diffuse is not None:
            P = P + decimal.Decimal("1e300") * exact(diffuse) @ exact(diffuse).T
        for k, row in enumerate(np.reshape(y, (len(y), p))):
            x, P, old = np.append(x, exact(np.zeros(p + m))), exact(np.pad(at(joint, k), (n, 0))), P
            P[:n, :n], updates = old, []
            for h, value in zip(exact(np.hstack([at(model.H, k), np.eye(p, p + m)])), row, strict=True):
                Ph = P @ h
                if not np.isnan(value) and (variance := h @ Ph) > 1e-250:
                    K, e = Ph / variance, decimal.Decimal(value) - h @ x
                    x, P = x + K * e, P - np.outer(K, Ph)
                    updates.append((h, K, e, variance))
            keep("", x, P)
            F = exact(np.hstack([at(model.F, k), np.zeros((n, p)), at(model.G, k)]))
            trail.append((x, P, F, updates))
            x, P = F @ x + (0 if u is None else exact(at(model.B, k)) @ exact(u[k])), F @ P @ F.T
        r, N = exact(np.zeros(n)), exact(np.zeros((n, n)))
        for x, P, F, updates in reversed(trail):
            r, N = F.T @ r, F.T @ N @ F
            keep("smoothed_", x + P @ r, P[:n, :n] - P[:n] @ N @ P[:, :n])
            for h, K, e, variance in reversed(updates):
                r, N = r + h * (e / variance - K @ r), N - np.outer(h, K @ N)
                N = N - np.outer(N @ K - h / variance, h)
            r, N = r[:n], N[:n, :n]
    return SimpleNamespace(
        **{name: np.array(v[::-1] if "smoothed" in name else v) for name, v in found.items()}
    )


def hard_problem(seed, steps=7, prior_scale=1.0, oracle=batch):
    """A problem with its answer. Entries are multiples of 1/4, so a singular product is exactly singular.

    Each of F, Q, R and the prior may be singular or zero, and the prior partly or wholly diffuse. Half the
    models are sparse, half are constant, and some repeat a sensor.
    """
    rng = np.random.default_rng(seed)
    n, p = rng.integers(1, 5), rng.integers(1, 4)
    time, density = (steps,) * rng.integers(2), rng.choice([0.5, 1])

    def draw(*shape):
        return rng.integers(-4, 5, shape) / 4 * (rng.random(shape) < density)

    def unit(size, *time):
        return (np.tril(draw(*time, size, size), -1) + np.eye(size))[..., rng.permutation(size), :]

    def factor(size, *time):
        return unit(size, *time)[..., : rng.integers(size) if rng.random() < 0.5 else size]

    F = draw(*time, n, n) / 2 + np.eye(n) * rng.choice([0, 0.75])
    if rng.random() < 0.4:
        F = F @ np.diag(np.arange(n) > 0) @ unit(n)
    H, Qh, Rh = draw(*time, p, n), factor(n, *time), factor(p, *time)
    if rng.random() < 0.2:
        H[..., -1, :], Rh[..., -1, :] = H[..., 0, :], Rh[..., 0, :]
    shared = draw(*time, n, Rh.shape[-1]) * (correlated := rng.random() < 0.3)
    Q, C = Qh @ Qh.mT + shared @ shared.mT, shared @ Rh.mT if correlated else None
    model = ka.StateSpace(F, H, Q, Rh @ Rh.mT, C=C, B=draw(n, 1))

    mean, u, S = draw(n), draw(steps, 1), factor(n)
    y = ka.simulate(model, ka.Prior(mean, S @ S.T), steps, seed=seed, u=u).y.copy()
    y[rng.random(y.shape) < rng.choice([0, 0.3, 0.6])] = np.nan
    if rng.random() < 0.5:
        spread, make = prior_scale * S @ S.T, ka.Prior
        expected = oracle(model, y, mean, spread, None, u)
    else:
        L, known = unit(n), rng.integers(n)
        inverse = np.round(np.linalg.inv(L.T) * 4**n) / 4**n
        spread, make = L[:, :known] @ L[:, :known].T, ka.Prior.from_information
        expected = oracle(model, y, mean, inverse @ inverse.T, inverse[:, known:], u)
    return SimpleNamespace(model=model, y=y, u=u, mean=mean, spread=spread, make=make, expected=expected)


def solved(method, problem, decades=0, seed=0, **options):
    """Run `method` in units up to 10^decades times larger or smaller, and convert the answer back."""
    rng, model = np.random.default_rng(seed), problem.model
    s, t = (10 ** rng.uniform(-decades, decades, (size, 1)) for size in (model.n, model.p))
    C = None if model.C is None else s * model.C * t.T
    scaled = ka.StateSpace(
        s * model.F / s.T, t * model.H / s.T, s * model.Q * s.T, t * model.R * t.T, C=C, B=s * model.B
    )
    spread = problem.spread * (s * s.T if problem.make is ka.Prior else 1 / (s * s.T))
    prior = problem.make(problem.mean * s[:, 0], spread)
    est = method(scaled, problem.y * t.T, prior, problem.u, **options)
    return SimpleNamespace(
        mean=est.mean / s.T,
        cov=est.cov / s / s.T,
        predicted_mean=est.predicted_mean / s.T,
        predicted_cov=est.predicted_cov / s / s.T,
        log_likelihood=est.log_likelihood,
        events=est.events,
    )


def error(found_mean, found_cov, mean, cov):
    """The largest error, each state's at each step taken beside 1 plus its own size."""
    if (np.isnan(found_mean) != np.isnan(mean)).any() or (np.isnan(found_cov) != np.isnan(cov)).any():
        return np.inf
    size = 1 + np.sqrt(abs(np.diagonal(cov, axis1=1, axis2=2)))
    of_mean = abs(found_mean - mean) / (size + abs(mean))
    of_cov = abs(found_cov - cov) / size[:, None] / size[..., None]
    return np.nanmax(np.concatenate([of_mean.ravel(), of_cov.ravel(), [0]]))
