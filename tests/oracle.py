"""Independent answers for state-space models, and random problems to try them on.

The oracle runs no recursion. It writes every state and measurement as a linear function of the prior and the
noises, and conditions that one joint Gaussian in 200-digit arithmetic. A diffuse direction has variance 1e60.
"""

import decimal
import json
from pathlib import Path
from types import SimpleNamespace

import kalman_arrays as ka
import numpy as np

HUGE = decimal.Decimal(10) ** 60
exact = np.vectorize(lambda value: decimal.Decimal(float(value)), otypes=[object])


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / name).read_text(encoding="utf-8"))


def at(M, k):
    return M[k] if M.ndim == 3 else M


def batch(model, y, mean, cov, diffuse=None, u=None):
    """Predicted, filtered and smoothed moments, and the likelihood. `diffuse` has a column per direction."""
    with decimal.localcontext(prec=200):
        y = np.asarray(y, dtype=float).reshape(len(y), -1)
        n, p, T = model.n, model.p, len(y)
        centre, joint = _joint(model, T, mean, cov, diffuse, u)
        found = {name: [] for name in ("predicted_mean", "predicted_cov", "mean", "cov")}
        log_likelihood = 0.0

        def state(k):
            rows = slice(k * (n + p), k * (n + p) + n)
            P = joint[rows, rows].astype(float)
            known = np.where(P.diagonal() > 1e40, np.nan, 1.0)
            return centre[rows].astype(float) * known, P * np.outer(known, known)

        for k in range(T):
            for name, value in zip(("predicted_mean", "predicted_cov"), state(k), strict=True):
                found[name].append(value)
            for i in np.flatnonzero(~np.isnan(y[k])):
                row = k * (n + p) + n + i
                variance, e = joint[row, row], decimal.Decimal(y[k, i]) - centre[row]
                if variance < 1e-80:
                    continue
                if variance < 1e40:
                    log_likelihood -= 0.5 * (np.log(2 * np.pi * float(variance)) + float(e * e / variance))
                gain = joint[:, row] / variance
                centre, joint = centre + gain * e, joint - np.outer(gain, joint[row])
            for name, value in zip(("mean", "cov"), state(k), strict=True):
                found[name].append(value)
        found["smoothed_mean"], found["smoothed_cov"] = zip(*map(state, range(T)), strict=True)
    return SimpleNamespace(log_likelihood=log_likelihood, **{name: np.array(v) for name, v in found.items()})


def _joint(model, T, mean, cov, diffuse, u):
    n, p, m = model.n, model.p, model.Q.shape[-1]
    size = n + T * (m + p)
    sources = exact(np.zeros((size, size)))
    sources[:n, :n] = exact(cov)
    if diffuse is not None:
        sources[:n, :n] += HUGE * exact(diffuse) @ exact(diffuse).T
    x, x_mean, rows, centre = exact(np.eye(n, size)), exact(mean), [], []
    for k in range(T):
        F, G, H = (exact(at(M, k)) for M in (model.F, model.G, model.H))
        C = np.zeros((m, p)) if model.C is None else at(model.C, k)
        start = n + k * (m + p)
        noise = slice(start, start + m + p)
        sources[noise, noise] = exact(np.block([[at(model.Q, k), C], [C.T, at(model.R, k)]]))
        rows += [x, H @ x + exact(np.eye(p, size, start + m))]
        centre += [x_mean, H @ x_mean]
        x, x_mean = F @ x + G @ exact(np.eye(m, size, start)), F @ x_mean
        if u is not None:
            x_mean = x_mean + exact(at(model.B, k)) @ exact(u[k])
    A = np.vstack(rows)
    return np.concatenate(centre), A @ sources @ A.T


def assert_close(found, expected, tolerance=1e-9):
    """Equal to a tolerance relative to the largest entry, with NaN in the same places."""
    scale = np.nanmax(np.abs(np.append(expected, 1e-3)))
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * scale)


def assert_agrees(est, expected, tolerance=1e-9):
    for name in ("predicted_mean", "predicted_cov", "mean", "cov", "log_likelihood"):
        assert_close(getattr(est, name), getattr(expected, name), tolerance)


def random_problem(seed, singular="", diffuse=False, steps=6):
    """A time-varying problem with inputs, correlated noise and gaps, and its answer.

    `singular` names the matrices to make singular, from F, Q, R and P. Entries are multiples of 1/4, so that
    a singular product is exactly singular.
    """
    rng = np.random.default_rng(seed)
    n, p = rng.integers(2, 4), rng.integers(1, 4)

    def draw(*shape):
        return rng.integers(-4, 5, shape) / 4

    def factor(size, name, *time):
        L = np.tril(draw(*time, size, size), -1) + np.eye(size)
        return L[..., : rng.integers(size)] if name in singular else L

    F = draw(steps, n, n) / 4 + np.eye(n) * 0.8125
    if "F" in singular:
        F = F @ np.diag(np.arange(n) > 0) @ factor(n, "-")
    Qh, Rh, S = factor(n, "Q", steps), factor(p, "R", steps), factor(n, "P")
    shared = Qh @ draw(steps, Qh.shape[-1], Rh.shape[-1]) * (seed % 2)
    Q, R, C = Qh @ Qh.mT + shared @ shared.mT, Rh @ Rh.mT, shared @ Rh.mT if seed % 2 else None
    model = ka.StateSpace(F, draw(steps, p, n), Q, R, G=factor(n, "-").T, C=C, B=draw(steps, n, 1))
    mean, cov, u = draw(n), S @ S.T, draw(steps, 1)
    y = ka.simulate(model, ka.Prior(mean, cov), steps, seed=seed, u=u).y
    y[rng.random(y.shape) < (0.5 if diffuse else 0.25)] = np.nan
    prior = ka.Prior.diffuse(n) if diffuse else ka.Prior(mean, cov)
    expected = batch(model, y, mean, cov, np.eye(n) if diffuse else None, u)
    return SimpleNamespace(model=model, y=y, prior=prior, u=u, expected=expected)


def reference_problem(case):
    """The model and prior of a case in reference/kalman.json."""
    G, D, S = (np.array(case[name]) for name in ("G", "D", "S0"))
    model = ka.StateSpace(case["F"], case["H"], np.eye(G.shape[1]), D @ D.T, G=G)
    return model, ka.Prior.diffuse(model.n) if case["diffuse"] else ka.Prior(case["m0"], S @ S.T)


def assert_matches_case(est, case, tolerance=1e-11):
    fields = {"x_pred": "predicted_mean", "P_pred": "predicted_cov", "x_filt": "mean", "P_filt": "cov"}
    for step in case["expected"]:
        for key, name in fields.items():
            found = getattr(est, name)[step["i"]]
            if step[key] is None:
                assert np.isnan(found).any()
            else:
                np.testing.assert_allclose(found, step[key], rtol=tolerance, atol=tolerance)
