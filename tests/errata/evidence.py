"""What the errata tests share: the form of the evidence, and problems with independent answers.

A test is named for the errata that it backs, as book/published-results.md numbers them. The tests use each
paper's own letters.
"""

from functools import cache
from types import SimpleNamespace

import kalman_arrays as ka
import numpy as np
from descriptor_oracle import trajectory
from jump_oracle import paths
from numpy.linalg import inv
from scipy.optimize import minimize

STEPS = 4


def error(found, truth):
    return abs(np.subtract(found, truth)).max() / abs(np.asarray(truth)).max()


def misprint(*printed, corrected, truth):
    """The corrected formula gives the truth to rounding, and each printed one misses it."""
    assert error(corrected, truth) < 1e-9
    assert min(error(value, truth) for value in printed) > 1e-4


def rank(M):
    return np.linalg.matrix_rank(M, tol=1e-9)


def covariances(rng, *shape):
    S = rng.normal(size=(*shape, shape[-1])) / 2
    return S @ S.mT + np.eye(shape[-1]) / 2


@cache
def descriptor(robust=True, predicted=False, cross=False):
    """A system in which everything varies, with its least-squares x[i] and information Y[i].

    As in Terra et al., a matrix with index i multiplies x[i]. All but the weights obey X[i+1] = X[i] psi[i]'.
    Qi and Ri are the weights, corrected if the system is robust. Ne' Nf = 0 unless `cross`.
    """
    rng, n, p = np.random.default_rng(1), 3, 2
    psi = np.eye(n) + rng.normal(size=(STEPS, n, n)) / 4
    seeds = {"E": np.eye(n) + rng.normal(size=(n, n)) / 4, "F": rng.normal(size=(n, n))}
    seeds |= {name: rng.normal(size=(p, n)) / 2 for name in ("H", "Ne", "Nf", "Nh")}
    if not cross:
        seeds["Ne"][1] = seeds["Nf"][0] = 0
    frames = [np.eye(n)]
    for i in range(STEPS - 1):
        frames.append(frames[i] @ psi[i].T)
    c = SimpleNamespace(**{name: X @ np.array(frames) for name, X in seeds.items()}, psi=psi, lam=4.0)
    c.Q, c.R = covariances(rng, STEPS, n), covariances(rng, STEPS, p)
    c.Mf, c.Mh = rng.normal(size=(STEPS, n, 1)) / 2, rng.normal(size=(STEPS, p, 1)) / 2
    c.Qi, c.Ri = (inv(V - robust * M @ M.mT / c.lam) for V, M in ((c.Q, c.Mf), (c.R, c.Mh)))
    c.y = rng.normal(size=(STEPS, p))
    uncertainty = ka.Uncertainty(c.Mf, c.Mh, c.Ne, c.Nf, c.Nh) if robust else None
    c.system = ka.DescriptorSystem(c.E, c.F, c.H, c.Q, c.R, uncertainty)
    c.prior = ka.Prior(rng.normal(size=n), covariances(rng, n))
    answer = trajectory(c.system, c.y, c.prior, predicted, c.lam)
    c.x, c.P, c.Y = answer.mean, answer.cov, inv(answer.cov)
    return c


def scalar_min_max(worst_residual):
    """The x[1] that minimises (x[0] - 1)^2 + worst^2 + (3 - x[1])^2, by direct search."""

    def cost(x):
        return (x[0] - 1) ** 2 + worst_residual(*x) ** 2 + (3 - x[1]) ** 2

    return minimize(cost, [1.2, 2.2], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-14}).x[1]


def scalar_robust_filter(**uncertainty):
    """The library's answer to the same problem, for E = F = H = Q = R = 1."""
    system = ka.DescriptorSystem(1, 1, 1, 1, 1, ka.Uncertainty(**uncertainty))
    return ka.descriptor_filter(system, [None, 3], ka.Prior(1, 1), lam="optimal").mean[1, 0]


def augmented_truth(system, priors, y):
    """Moments of the augmented state, summed over every path of modes and then projected in one batch.

    Z[i] is the second moment of z[i]. Its prediction is z[i], with the error covariance Zt[i].
    """
    (T, m), n, d = y.shape, system.n, system.n * system.N
    first, second = 0.0, 0.0
    for path, weight, mean, cov in paths(system, priors, T):
        place = np.zeros((T * (d + m), T * (n + m)))
        for i, j in enumerate(path):
            place[i * (d + m) + j * n + np.arange(n), i * (n + m) + np.arange(n)] = 1
            place[i * (d + m) + d + np.arange(m), i * (n + m) + n + np.arange(m)] = 1
        first = first + weight * place @ mean
        second = second + weight * place @ (cov + np.outer(mean, mean)) @ place.T
    joint, values = second - np.outer(first, first), np.hstack([np.full((T, d), np.nan), y]).ravel()
    found = []
    for i in range(T):
        z, seen = i * (d + m) + np.arange(d), np.flatnonzero(~np.isnan(values[: i * (d + m)]))
        K = joint[np.ix_(z, seen)] @ inv(joint[np.ix_(seen, seen)])
        Zt = joint[np.ix_(z, z)] - K @ joint[np.ix_(seen, z)]
        found.append((second[np.ix_(z, z)], first[z] + K @ (values - first)[seen], Zt))
    Z, z, Zt = map(np.array, zip(*found, strict=True))
    return SimpleNamespace(Z=Z, z=z, Zt=Zt)


@cache
def jumps():
    """Two modes that vary in time, with noise covariances U and V, and the moments of the augmented state.

    Fz, Hz, R and W are the matrices of the augmented model. W is taken from the true second moments.
    """
    rng, N, n = np.random.default_rng(2), 2, 2
    F, G, H = (rng.normal(size=(STEPS, N, rows, n)) for rows in (n, n, 1))
    c = SimpleNamespace(F=0.6 * F, G=G, H=H, D=rng.uniform(1, 2, (STEPS, N, 1, 1)), U=2.0, V=3.0)
    c.P, c.y = np.array([[0.7, 0.3], [0.4, 0.6]]), rng.normal(size=(STEPS, 1))
    c.pi = np.array([[0.2, 0.8] @ np.linalg.matrix_power(c.P, i) for i in range(STEPS)])
    system = ka.JumpSystem(c.F, c.G * np.sqrt(c.U), c.H, c.D * np.sqrt(c.V), c.P, c.pi[0])
    priors = [ka.Prior(rng.normal(size=n), covariances(rng, n)) for _ in range(N)]
    vars(c).update(vars(augmented_truth(system, priors, c.y)))
    c.Zk = np.stack([c.Z[:, :n, :n], c.Z[:, n:, n:]], axis=1)
    c.Fz = np.array([np.block([[c.P[j, k] * F[j] for j in range(N)] for k in range(N)]) for F in c.F])
    c.Hz = np.array([np.hstack(H) for H in c.H])
    c.R = c.V * (c.pi[..., None, None] * c.D**2).sum(axis=1)
    c.W = c.Z[1:] - c.Fz[:-1] @ c.Z[:-1] @ c.Fz[:-1].mT
    return c
