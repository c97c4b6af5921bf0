"""The tables and diagrams with which Façanha, Costa Filho and Barreto (2019) review known results."""

from collections.abc import Iterator

import kalman_arrays as ka
import numpy as np
from numpy.linalg import inv, norm
from scipy.linalg import solve_continuous_are

from . import links
from .experiments import AGREE, ROUNDING, difference, readings
from .report import Result, Verdict

MODEL, PRIOR = ka.examples.destabilised_by_mu()
A, C, Q, R = MODEL.F, MODEL.H, MODEL.Q, MODEL.R
Y = readings(10, 1)


def results() -> Iterator[Result]:
    yield from _norms()
    yield _trust_region()
    yield from _filters()
    yield from _dualities()


def _norms() -> Iterator[Result]:
    M, x, orders = readings(3, 4), Y[:, 0], (1, 2, np.inf)
    vector = [abs(x).sum(), np.sqrt(x @ x), abs(x).max()]
    matrix = [abs(M).sum(axis=0).max(), np.sqrt(np.linalg.eigvalsh(M.T @ M)[-1]), abs(M).sum(axis=1).max()]
    yield Result(
        "Tables 2.1 and 2.2",
        "Three norms of a vector, and three of a matrix.",
        "The formulas agree with NumPy's norms.",
        Verdict.REPRODUCED,
        np.allclose(vector + matrix, [norm(X, order) for X in (x, M) for order in orders]),
        links.NORMS,
    )
    yield Result(
        "Figures 2.1 and 2.2, and the drawing in section 2.1",
        "Diagrams of a state-space model, of the Kalman filter's loop, and of the three unit balls.",
        "They report no result, and our copy lacks the pictures.",
        Verdict.UNCHECKED,
        True,
        links.KALMAN,
    )


def _trust_region() -> Result:
    H, b = np.diag([-1.0, 2]), np.ones(2)
    found = ka.trust_region_step(H, b, 1.0)
    angles = np.linspace(0, 2 * np.pi, 2000)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    searched = ((circle @ H * circle).sum(axis=1) / 2 + circle @ b).min()
    return Result(
        "Theorems 2.4 and 2.5",
        r"A quadratic is least on a ball where $(H + \mu I)s = -b$, with $H + \mu I$ positive semidefinite.",
        r"For an indefinite $H$, a search round the boundary finds the same minimum, at $\mu = "
        f"{found.mu:.3f}$.",
        Verdict.REPRODUCED,
        np.allclose((H + found.mu * np.eye(2)) @ found.step, -b) and abs(searched - found.value) < 1e-4,
        links.BALL,
    )


def _as_tabulated(gamma: float) -> np.ndarray:
    """The estimates of Table 2.4, with L = I. At an infinite gamma they are those of Table 2.3."""
    x, P, found = PRIOR.mean, np.asarray(PRIOR.cov), []
    for y in Y:
        K = P @ C.T @ inv(C @ P @ C.T + R)
        found.append(x + K @ (y - C @ x))
        E = np.eye(2) + (C.T @ inv(R) @ C - np.eye(2) / gamma**2) @ P
        after = P @ inv(E) if np.isfinite(gamma) else P - K @ C @ P
        x, P = A @ found[-1], A @ after @ A.T + Q
    return np.array(found)


def _filters() -> Iterator[Result]:
    yield Result(
        "Tables 2.3 and B.1",
        "The equations of the Kalman filter.",
        f"They agree with our filter {AGREE}.",
        Verdict.REPRODUCED,
        difference(_as_tabulated(np.inf), ka.kalman_filter(MODEL, Y, PRIOR).mean) < ROUNDING,
        links.KALMAN,
    )
    yield Result(
        "Table 2.4",
        r"The equations of the $H_\infty$ filter.",
        rf"They agree with ours {AGREE}. They need a test that $\gamma$ is feasible, and erratum F16.",
        Verdict.REPRODUCED,
        difference(_as_tabulated(5), ka.hinf_filter(MODEL, Y, PRIOR, 5).mean) < ROUNDING,
        links.HINF,
    )


def _dualities() -> Iterator[Result]:
    """Each table turns the regulator's Riccati equation into the filter's, in continuous time."""
    S = C.T @ inv(R) @ C
    information, P = (
        solve_continuous_are(-A, np.linalg.cholesky(Q), S, np.eye(2)),
        solve_continuous_are(A.T, C.T, Q, R),
    )
    yield Result(
        "Tables 2.5 and 2.6",
        "Two ways to read a Kalman filter as a regulator, one for the information and one for the "
        "covariance.",
        "The two regulators' solutions are inverses, and solve the filter's equation, when the weight is the "
        "process noise (erratum F3).",
        Verdict.REPRODUCED,
        difference(inv(information), P) < ROUNDING and difference(A @ P + P @ A.T + Q, P @ S @ P) < ROUNDING,
        links.HESSIAN,
    )
