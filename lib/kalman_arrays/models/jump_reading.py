"""Reading what a jump system is given: matrices for each mode, probabilities, and priors."""

from typing import Any, Literal

import numpy as np

from ..arguments import read_only, real_array
from ..errors import ModelError
from ..linalg.semidefinite import ROUNDING, SINGLE_ROUNDING
from .matrices import matrix, require_shape
from .prior import Prior, require_prior


def mode_matrices(
    name: str, value: Any, N: int, vector: Literal["row", "column"] | None = None
) -> np.ndarray:
    """Read a matrix for each mode (3-D), or for each step and mode (4-D).

    A mode's matrix may be a scalar, or the kind of `vector` named. One scalar serves all the modes.
    """
    M = real_array(name, value)
    shape = M.shape
    if M.ndim == 0:
        M = np.full(N, M)
    if M.ndim == 2 and vector == "column" and M.shape == (N, N) and N > 1:
        raise ModelError(
            f"{name} has shape {shape}, which could be one matrix or a column for each mode. "
            f"Write [{name}] * {N} for the first, or np.array({name})[:, :, None] for the second."
        )
    if M.size and (M.ndim == 1 or (M.ndim == 2 and (vector or M.shape[1] == 1))):
        M = M.reshape((len(M), 1, -1) if vector == "row" else (len(M), -1, 1))
    if not M.size or M.ndim not in (3, 4) or M.shape[-3] != N:
        hint = f" If the modes share one matrix, write [{name}] * {N}." if len(shape) < 3 else ""
        if M.ndim == 4 and len(M) == N:
            hint = " Time must come before the mode."
        raise ModelError(
            f"{name} has shape {shape}; it must hold a matrix for each of the {N} modes of transition, "
            f"indexed [mode] or [time][mode].{hint}"
        )
    return read_only(M)


def transition_matrix(value: Any) -> np.ndarray:
    """Read a matrix whose rows are probabilities, or one for each step."""
    P = matrix("transition", value)
    require_shape("transition", P, P.shape[-2], P.shape[-2], "with a row and a column for each mode")
    transposed = " Its columns sum to 1 instead, so transpose it: entry [i, j] is for the jump from i to j."
    by_columns = np.allclose(P.sum(axis=-2), 1, rtol=0, atol=SINGLE_ROUNDING)
    return _probabilities("transition", P, value, transposed if by_columns else "")


def initial_probabilities(value: Any, N: int) -> np.ndarray:
    """Read the probabilities of the first mode."""
    pi = real_array("initial", value)
    if pi.size != N or max(pi.shape, default=1) != N:
        raise ModelError(
            f"initial has shape {pi.shape}; it must hold a probability for each of the {N} modes."
        )
    return _probabilities("initial", pi.reshape(N), value, "")


def _probabilities(name: str, p: np.ndarray, given: Any, hint: str) -> np.ndarray:
    rounding = SINGLE_ROUNDING if getattr(given, "dtype", None) == np.float32 else ROUNDING
    if p.min() < -rounding:
        place = ", ".join(map(str, np.unravel_index(p.argmin(), p.shape)))
        raise ModelError(f"{name}[{place}] is {p.min():.9g}; a probability cannot be negative.")
    p = np.maximum(p, 0.0)
    total = p.sum(axis=-1, keepdims=True)
    if abs(total - 1).max() > rounding:
        worst = np.unravel_index(abs(total - 1).argmax(), total.shape)
        place = "".join(f"[{i}]" for i in worst[:-1])
        raise ModelError(f"{name}{place} sums to {total[worst]:.10g}; probabilities must sum to 1.{hint}")
    return read_only(p / total)


def mode_priors(prior: Any, n: int, N: int) -> list[Prior]:
    """Read one finite prior for all the modes, or one for each."""
    priors = list(prior) if isinstance(prior, list | tuple) else [prior] * N
    for each in priors:
        require_prior(each, n)
        if each.cov is None:
            raise ModelError(
                "prior is diffuse, but a jump system needs a finite one: the doubt that a jump adds grows "
                "with the second moment of the state, and would be infinite. Give a finite covariance."
            )
    if len(priors) != N:
        raise ModelError(
            f"prior is a list of {len(priors)}; give one Prior, or one for each of the {N} modes."
        )
    return priors
