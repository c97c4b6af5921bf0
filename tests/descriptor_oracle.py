"""Independent answers for descriptor systems, and random problems to try them on.

The oracle runs no recursion. For each k it solves one least-squares problem in all of x[0] to x[k], in
150-digit arithmetic. A robust step keeps its perturbation d as further unknowns, with the cost -lam |d|^2,
so the corrected Q and R are never formed. A diffuse state has information 1e-50, and an exact equation
variance 1e-50.
"""

import decimal
from types import SimpleNamespace

import kalman_arrays as ka
import numpy as np
from oracle import at, exact

TINY = decimal.Decimal(10) ** -50
UNCERTAIN = ("Mf", "Mh", "Ne", "Nf", "Nh")


def _solve(A, B):
    both = np.hstack([A, B])
    for j in range(len(A)):
        pivot = j + np.argmax(abs(both[j:, j]))
        both[[j, pivot]] = both[[pivot, j]]
        both[j] = both[j] / both[j, j]
        others = [i for i in np.flatnonzero(both[:, j]) if i != j]
        both[others] -= np.outer(both[others, j], both[j])
    return both[:, len(A) :]


def _weight(V):
    identity = exact(np.eye(len(V)))
    return _solve(exact(V) + TINY * identity, identity)


def trajectory(system, y, prior, predicted=False, lam=None):
    """The mean and covariance of each x[k], given the equations up to it."""
    n, (T, _), doubt = system.n, y.shape, system.uncertainty
    size = T * n + (T * (doubt.Mf.shape[-1] + doubt.Mh.shape[-1]) if doubt else 0)
    with decimal.localcontext(prec=150):
        normal, right = exact(np.eye(size)) * TINY, exact(np.zeros((size, 1)))
        spare = iter(range(T * n, size))

        def add(terms, value, weight, M=None, lam=None):
            """The cost |sum of X x[k] + M d - value|^2 in this weight, less lam |d|^2."""
            columns = [k * n + i for k in terms for i in range(n)]
            J = exact(np.hstack(list(terms.values())))
            if M is not None:
                d = [next(spare) for _ in M.T]
                normal[d, d] -= decimal.Decimal(lam)
                columns, J = columns + d, np.hstack([J, exact(M)])
            normal[np.ix_(columns, columns)] += J.T @ weight @ J
            right[columns, 0] += J.T @ weight @ exact(np.broadcast_to(value, len(J)))

        def block(terms, value, V, j, M, N, lam, rows=slice(None)):
            if not doubt:
                return add(terms, value, _weight(V))
            add(terms, value, _weight(V), at(M, j)[rows], lam)
            N = N()
            add(N, 0.0, exact(lam * np.eye(len(N[j]))))

        def measure(j, lam):
            if (seen := ~np.isnan(y[j])).any():
                H, R = at(system.H, j)[seen], at(system.R, j)[np.ix_(seen, seen)]
                block({j: H}, y[j, seen], R, j, doubt and doubt.Mh, lambda: {j: at(doubt.Nh, j)}, lam, seen)

        def move(j, lam):
            def rows(F, E):
                return {j: -at(F, j), j + 1: at(E, j + 1)}

            terms, Q = rows(system.F, system.E), at(system.Q, j)
            block(terms, 0.0, Q, j, doubt and doubt.Mf, lambda: rows(doubt.Nf, doubt.Ne), lam)

        if prior.cov is not None:
            add({0: np.eye(n)}, prior.mean, _weight(prior.cov))
        means, covs = [], []
        for k, multiplier in enumerate(np.broadcast_to(lam, T)):
            if k:
                move(k - 1, multiplier)
            if k >= predicted:
                measure(k - predicted, multiplier)
            found = _solve(normal, np.hstack([right, exact(np.eye(size, n, -k * n))]))
            found = found[k * n : (k + 1) * n].astype(float)
            known = np.where(abs(found[:, 1:].diagonal()) > 1e35, np.nan, 1.0)
            means.append(found[:, 0] * known)
            covs.append(found[:, 1:] * np.outer(known, known))
    return SimpleNamespace(mean=np.array(means), cov=np.array(covs))


def random_system(rng, shape="square", robust=False, steps=None, exact_rows=False):
    """Entries are binary fractions, so that a singular matrix is exactly singular. F is so half the time."""
    n, p, time = int(rng.integers(2, 4)), 2, () if steps is None else (steps,)
    m = n + {"wide": -1, "tall": 1}.get(shape, 0)

    def draw(*size):
        return rng.integers(-8, 9, (*time, *size)) / 8

    def covariance(size):
        L = np.tril(draw(size, size), -1) + np.eye(size)
        return L[..., exact_rows:] @ L[..., exact_rows:].mT

    E, F, H = draw(m, n) / 4 + np.eye(m, n), draw(m, n), draw(p, n)
    H[..., 0, -1] += 4
    if shape == "singular":
        E[..., -1, :] = E[..., 0, :] / 2
    if rng.random() < 0.5:
        F[..., -1] = F[..., 0] / 2
    doubt = ka.Uncertainty(draw(m, 1), draw(p, 2), draw(2, n) / 2, draw(2, n) / 2, draw(1, n) / 2)
    return ka.DescriptorSystem(E, F, H, covariance(m), covariance(p), doubt if robust else None)


def random_data(rng, system, steps, diffuse=False, gaps=0.25):
    y = rng.standard_normal((steps, system.p))
    y[rng.random(y.shape) < gaps] = np.nan
    S = np.tril(rng.integers(-4, 5, (system.n,) * 2) / 4, -1) + np.eye(system.n)
    return y, ka.Prior.diffuse(system.n) if diffuse else ka.Prior(rng.standard_normal(system.n), S @ S.T)


def system_of(case):
    """The system of a case in reference/descriptor.json."""
    steps = case.get("steps")
    M = case["model"] if steps is None else {name: [step[name] for step in steps] for name in steps[0]}
    doubt = ka.Uncertainty(*(M[name] for name in UNCERTAIN)) if case.get("robust", True) else None
    return ka.DescriptorSystem(*(M[name] for name in "EFHQR"), doubt), np.array(case.get("y") or M["y"])
