"""Drawing a trajectory of a descriptor system.

The prior and the dynamics are one sparse set of equations, J x = noise of covariance V. Draw the noise, and
solve them by generalised least squares: the solution has the distribution of x given the equations.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arguments import choice, real_array
from ..errors import ModelError
from ..limits import counted, require_room
from ..linalg.semidefinite import square_factors
from ..linalg.subspaces import column_basis, eliminate_unknowns, null_basis, product
from .prior import Prior
from .simulation import Simulation, draw_start


def simulate_descriptor(
    plant: Mapping[str, np.ndarray],
    prior: Prior,
    steps: int,
    runs: int | None,
    rng: np.random.Generator,
    u: Any,
    perturbation: Any,
) -> Simulation:
    """States and measurements of the system with these matrices."""
    (m, n), p = plant["E"].shape[-2:], plant["H"].shape[-2]
    require_room(steps * (1000 + 100 * m * (m + n)), f"the equations of {steps:,} steps")
    start = draw_start(prior, n, runs or 1, rng)
    given = _given_states(u, steps, n, runs)
    E, F, H = _perturbed(plant, perturbation, steps)
    for length in range(steps, steps + n + 2):
        k = np.minimum(np.arange(length - 1), steps - 1)
        known = np.vstack([~np.isnan(given[:, :, 0]), np.zeros((length - steps, n), dtype=bool)])
        free, held = _freedom(E[k], F[k], known)
        if not free[:steps].any():
            break
    else:
        step = int(np.argmax(free.any(axis=1)))
        raise ModelError(
            f"the dynamics leave the states {np.flatnonzero(free[step]).tolist()} free at step {step}, "
            "so they cannot be drawn. Give values for enough of them in u, "
            f"of shape ({steps}, {n}), with NaN elsewhere."
        )
    Qh, Rh = (square_factors(plant[name], steps) for name in "QR")
    w = Qh[k] @ rng.standard_normal((length - 1, m, runs or 1))
    x = np.zeros((length, n, runs or 1))
    x[:steps] = np.nan_to_num(given)
    noise = np.vstack([start, *w])
    x = _solved(E[k], F[k], [prior._S, *Qh[k]], noise, x, ~(known | held))[:steps]
    y = H @ x + Rh @ rng.standard_normal((steps, p, runs or 1))
    return Simulation(np.moveaxis(x, -1, 0), np.moveaxis(y, -1, 0))


def _given_states(u: Any, steps: int, n: int, runs: int | None) -> np.ndarray:
    """The caller's values for states, (steps, n, 1 or runs), with NaN for those to be drawn."""
    given = np.full((steps, n), np.nan) if u is None else real_array("u", u, missing=True)
    if given.shape not in ((steps, n), (runs, steps, n)):
        raise ModelError(
            f"u has shape {given.shape}; for a descriptor system it must be ({steps}, {n}), or that for each "
            "run, with values for the free states and NaN for the others."
        )
    given = np.moveaxis(given.reshape(-1, steps, n), 0, -1)
    if (np.isnan(given) != np.isnan(given[:, :, :1])).any():
        raise ModelError("u gives different states in different runs; its NaN must be in the same places.")
    return given


def _perturbed(plant: Mapping[str, np.ndarray], perturbation: Any, steps: int) -> list[np.ndarray]:
    """The true E[k+1], F[k] and H[k] for each k."""
    parts = dict.fromkeys(("dynamics", "measurement"), 0.0 if perturbation is None else perturbation)
    if isinstance(perturbation, Mapping):
        parts = dict.fromkeys(parts, 0.0) | {
            choice("a key of perturbation", key, parts): value for key, value in perturbation.items()
        }
    E, F, H, Ne = (np.broadcast_to(plant[X], (steps, *plant[X].shape[-2:])) for X in ("E", "F", "H", "Ne"))
    following = np.minimum(np.arange(steps) + 1, steps - 1)
    Mf, Mh, Nf, Nh = (plant[name] for name in ("Mf", "Mh", "Nf", "Nh"))
    dynamics = Mf @ _delta(parts["dynamics"], "dynamics", (steps, Mf.shape[-1], Nf.shape[-2]))
    measurement = Mh @ _delta(parts["measurement"], "measurement", (steps, Mh.shape[-1], Nh.shape[-2]))
    return [E[following] + dynamics @ Ne[following], F + dynamics @ Nf, H + measurement @ Nh]


def _delta(value: Any, part: str, shape: tuple[int, int, int]) -> np.ndarray:
    if 0 in shape:
        return np.zeros(shape)
    delta = real_array("perturbation", value)
    if delta.shape in ((), shape[:1]):
        delta = delta[..., None, None] * np.eye(*shape[1:])
    if delta.shape not in (shape, shape[1:]):
        raise ModelError(
            f"perturbation has shape {delta.shape}; for the {part} it must be a number or a {shape[1]} x "
            f"{shape[2]} matrix, or one for each of the {shape[0]} steps. To give each part its own, write "
            "{'dynamics': ..., 'measurement': ...}."
        )
    if (norm := np.linalg.matrix_norm(delta, ord=2).max()) > 1 + 1e-9:
        raise ModelError(
            f"perturbation has norm {norm:.6g}; it must be 1 or less. To go further, enlarge Mf or Mh."
        )
    return delta


def _freedom(E: np.ndarray, F: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which states the equations leave free, and a choice of them that, once held, determines the rest."""
    n = known.shape[1]
    # N[k] spans the changes to x[k] that no equation up to step k notices.
    N = [np.zeros((n, 0))]
    for k in counted(len(E)):
        unknown = np.eye(n)[:, ~known[k + 1]]
        N.append(unknown @ column_basis(eliminate_unknowns(product(F[k], N[k]), E[k] @ unknown).remainder)[0])
    free, held = np.zeros_like(known), np.zeros_like(known)
    unnoticed = N[-1]  # by any equation
    free[-1], held[-1, column_basis(unnoticed)[1]] = unnoticed.any(axis=1), True
    for k in reversed(range(len(E))):
        if not N[k].size:
            unnoticed = N[k]
            continue
        FN = product(F[k], N[k])
        unnoticed = product(N[k], eliminate_unknowns(product(E[k], unnoticed), FN).remainder)
        free[k], held[k, column_basis(product(N[k], null_basis(FN)))[1]] = unnoticed.any(axis=1), True
    return free, held


def _solved(
    E: np.ndarray, F: np.ndarray, Vh: list[np.ndarray], noise: np.ndarray, x: np.ndarray, unknown: np.ndarray
) -> np.ndarray:
    """x with its `unknown` entries chosen so that J x is nearest to `noise`, in the metric of inv(V)."""
    from scipy import sparse  # here, so that importing the library stays light
    from scipy.sparse.linalg import splu

    n = x.shape[1]
    J = sparse.block_diag([np.eye(n), *E], format="csc")
    J -= sparse.block_diag([np.zeros((n, 0)), *F, np.zeros((0, n))], format="csc")
    V = sparse.block_diag([S @ S.T for S in Vh], format="csc")
    flat, unknown = x.reshape(J.shape[1], -1), unknown.ravel()
    right, J = noise - J @ flat, J[:, unknown]
    if not unknown.any():
        return x
    rows = np.ravel(abs(J).sum(axis=1)) > 0
    right, J, V = right[rows], J[rows], V[rows][:, rows]
    if J.shape[0] > J.shape[1]:
        right = np.vstack([right, np.zeros((J.shape[1], right.shape[1]))])
        J = sparse.bmat([[V, J], [J.T, None]], format="csc")
    try:
        factors = splu(J)
    except RuntimeError:
        raise ModelError(
            "the equations of zero variance, in Q and the prior, repeat or contradict one another, so no "
            "trajectory can be drawn. Remove one, or give it some variance."
        ) from None
    solution = factors.solve(right)
    solution += factors.solve(right - J @ solution)  # refinement makes up for equations in unlike units
    flat[unknown] = solution[-unknown.sum() :]
    return x
