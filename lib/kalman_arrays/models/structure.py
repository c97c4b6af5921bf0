"""Structured time variation: the matrices psi, the rules that they impose, and models that obey them."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import checked_keywords, whole_number
from ..errors import ModelError
from .matrices import matrix, require_shape, require_steps
from .state_space import StateSpace

# How far the two sides of a rule may differ: beside the terms of an entry, and beside its neighbours.
RULE_TOLERANCE = 1e-9
NEIGHBOUR_TOLERANCE = 1e-10


@checked_keywords
def structured(model: Any, psi: ArrayLike, steps: int) -> Any:
    """Make a constant model vary with time by the rules for `psi`, so that the fast form serves it.

    The result is the same system seen from a moving frame. For a `StateSpace`, with T[0] = I and
    T[k+1] = psi[k] T[k], the new state is T[k] x[k] and the matrices are::

        F[k] = T[k+1] F inv(T[k])      G[k] = T[k+1] G      B[k] = T[k+1] B      H[k] = H inv(T[k])

    The frames agree at step 0, so a prior for one model is a prior for the other.

    Parameters
    ----------
    model : StateSpace, DescriptorSystem or JumpSystem
        The matrices that the rules bind must be constant. The noise covariances may vary.
    psi : array_like
        One invertible matrix, or one for each step. Eigenvalues of unequal modulus make T[k] ill
        conditioned as k grows, and then every filter loses digits.
    steps : int

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.structured(ka.StateSpace(F=1, H=1, Q=1, R=1), psi=2, steps=3).H.ravel()
    array([1.  , 0.5 , 0.25])
    """
    if not isinstance(model, StateSpace) and not hasattr(model, "_structured"):
        raise ModelError(
            f"model is of type {type(model).__name__}; "
            "it must be a ka.StateSpace, DescriptorSystem or JumpSystem."
        )
    steps = whole_number("steps", steps, 1)
    psi = read_psi(psi, model.n, steps, "the structured model")
    _require_invertible(psi[:1] if is_constant(psi) else psi)
    if not isinstance(model, StateSpace):
        return model._structured(psi)
    for name in "FGHC":
        if np.ndim(getattr(model, name)) == 3:
            raise ModelError(f"{name} already varies with time; structured needs constant F, G, H and C.")
    require_steps(model._matrices, steps, "the structured model")
    T, Ti = frames(psi)
    B = None if model.B is None else T[1:] @ model.B
    F, H, G = T[1:] @ model.F @ Ti[:-1], model.H @ Ti[:-1], T[1:] @ model.G
    return StateSpace(F, H, model.Q, model.R, G=G, C=model.C, B=B)


def frames(psi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """T[0] = I and T[k+1] = psi[k] T[k], with their inverses: one more of each than there are psi."""
    T, Ti = [np.eye(psi.shape[-1])], [np.eye(psi.shape[-1])]
    with np.errstate(all="ignore"):
        for step, inverse in zip(psi, np.linalg.inv(psi), strict=True):
            T.append(step @ T[-1])
            Ti.append(Ti[-1] @ inverse)
    both = np.array([T, Ti])
    finite = np.isfinite(both).all(axis=(0, 2, 3))
    if not finite.all():
        raise ModelError(
            f"the product of psi leaves the range of float64 at step {np.argmin(finite)}. "
            "Take fewer steps, or a psi with eigenvalues of modulus nearer 1."
        )
    return both[0], both[1]


def read_psi(psi: ArrayLike | None, n: int, steps: int, source: str = "y") -> np.ndarray:
    """Read psi as a (steps, n, n) array. A constant one is a broadcast view, and None is the identity."""
    M = np.eye(n) if psi is None else matrix("psi", psi)
    require_shape("psi", M, n, n, "with a row and a column for each state")
    require_steps({"psi": M}, steps, source)
    return np.broadcast_to(M, (steps, n, n))


def is_constant(M: np.ndarray) -> bool:
    """Whether M has no time axis, or only a broadcast one."""
    return M.ndim == 2 or M.strides[0] == 0


def require_rule(rule: str, left: Any, right: Any, first: int = 0, scale: np.ndarray | None = None) -> None:
    """Refuse a model for which the two sides of `rule` differ at some step.

    Each side is an array with time first, or a tuple of such arrays to be multiplied. Give the factors:
    they show how much of a difference can be rounding. A 2-D array is constant, and entry 0 is step `first`.
    `scale` holds the typical size of the state in each column, and shows which entries are negligible.
    """
    factors = [side if isinstance(side, tuple) else (side,) for side in (left, right)]
    sides = [[M[None] if M.ndim == 2 else M[:1] if is_constant(M) else M for M in side] for side in factors]
    with np.errstate(all="ignore"):
        left, right = np.broadcast_arrays(*(reduce(np.matmul, side) for side in sides))
        if (left == right).all():
            return
        terms = np.maximum(*(reduce(np.matmul, map(abs, side)) for side in sides))
        broken = abs(left - right) > RULE_TOLERANCE * terms + NEIGHBOUR_TOLERANCE * _neighbours(terms)
        if scale is not None:
            effect = terms * scale
            broken &= (effect >= NEIGHBOUR_TOLERANCE * effect.max(axis=-1, keepdims=True)) | (scale == 0)
    if broken.any():
        index = tuple(int(i) for i in np.argwhere(broken)[0])
        raise ModelError(
            f"the model breaks the rule {rule} for psi at step k = {first + index[0]}: entry {index[1:]} is "
            f"{left[index]:.9g} on the left and {right[index]:.9g} on the right. Give the psi that the model "
            "obeys (the identity if it is left out), build the model with ka.structured, or leave form out."
        )


def _neighbours(terms: np.ndarray) -> np.ndarray:
    """How large each entry could be, from its row and column at all steps. It excuses a rounded zero."""
    level = terms.max(axis=(-2, -1), keepdims=True)
    envelope = (terms / np.where(level > 0, level, 1.0)).max(axis=0)
    rows = envelope.max(axis=-1, keepdims=True)
    return level * rows * (envelope / np.where(rows > 0, rows, 1.0)).max(axis=-2, keepdims=True)


def _require_invertible(psi: np.ndarray) -> None:
    for k, M in enumerate(psi):
        try:
            # The condition number in the units that suit M best (Bauer's).
            condition = abs(np.linalg.eigvals(abs(np.linalg.inv(M)) @ abs(M))).max()
        except np.linalg.LinAlgError:
            condition = np.inf
        if condition > 1e14:
            raise ModelError(f"psi is singular at step {k}; structured needs an invertible psi.")
