"""Reading a model's matrices, each of which is constant or has a leading time axis."""

from collections.abc import Mapping
from typing import Any, Literal, NoReturn

import numpy as np

from ..arguments import read_only, real_array
from ..errors import ModelError
from ..linalg.semidefinite import ROUNDING, SINGLE_ROUNDING, semidefinite


class Frozen:
    """An object that is checked when it is made, and so may not be changed afterwards."""

    def _set(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)


def matrix(name: str, value: Any, vector: Literal["row", "column"] | None = None) -> np.ndarray:
    """Read a matrix (2-D) or one for each step (3-D). A 1-D input is taken as the `vector` named."""
    M = real_array(name, value)
    if M.size == 0:
        raise ModelError(f"{name} is empty, with shape {M.shape}; it needs at least one row and one column.")
    if M.ndim < 2 and (M.size == 1 or vector):
        return M.reshape((1, -1) if vector == "row" else (-1, 1))
    if M.ndim == 1:
        raise ModelError(
            f"{name} has shape {M.shape}; it must be a matrix. For a diagonal one write np.diag({name}), "
            f"and for one number at each step give it the shape ({len(M)}, 1, 1)."
        )
    if M.ndim > 3:
        raise ModelError(f"{name} has shape {M.shape}; it must be a matrix, or a 3-D array with time first.")
    return M


def require_shape(name: str, M: np.ndarray, rows: int | None, columns: int | None, reason: str) -> None:
    """Refuse M unless its last two axes have these lengths. None accepts any."""
    found = M.shape[-2:]
    needed = (found[0] if rows is None else rows, found[1] if columns is None else columns)
    if found != needed:
        hint = " Is it transposed?" if rows in (None, found[1]) and columns in (None, found[0]) else ""
        if found == (1, 1) and needed[0] == needed[1]:
            hint = f" For a multiple of the identity write {name} * np.eye({rows})."
        if M.ndim == 3 and M.shape[:2] == needed:
            hint = " Time must be the first axis."
        raise ModelError(
            f"{name} is {found[0]} x {found[1]}; it must be {needed[0]} x {needed[1]}, {reason}.{hint}"
        )


def covariance(name: str, value: Any, size: int, reason: str) -> np.ndarray:
    """Read a symmetric positive semidefinite matrix, or one for each step."""
    M = matrix(name, value)
    require_shape(name, M, size, size, reason)
    single = getattr(value, "dtype", None) == np.float32
    return read_only(semidefinite(name, M, SINGLE_ROUNDING if single else ROUNDING))


def time_axis(matrices: Mapping[str, np.ndarray | None], constant_ndim: int = 2) -> int | None:
    """The common length of the matrices' time axes, or None if all are constant."""
    lengths = {name: len(M) for name, M in matrices.items() if M is not None and M.ndim > constant_ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ModelError(f"the time axes differ in length: {found}. Give each one entry for every step.")
    return next(iter(lengths.values()), None)


def require_steps(
    matrices: Mapping[str, np.ndarray | None], steps: int, source: str, constant_ndim: int = 2
) -> None:
    """Refuse any matrix whose time axis is not as long as `source` asks."""
    for name, M in matrices.items():
        if M is not None and M.ndim > constant_ndim and len(M) != steps:
            raise ModelError(
                f"{name} has a time axis of length {len(M)}, but {source} has {steps} steps. "
                "Give one matrix for each step, or a single constant one."
            )


def require_type(name: str, value: Any, kind: type) -> None:
    """Refuse an argument of the wrong class, as when two arguments are swapped."""
    if not isinstance(value, kind):
        raise ModelError(f"{name} is of type {type(value).__name__}; it must be a ka.{kind.__name__}.")


def at(M: np.ndarray, k: int) -> np.ndarray:
    """The matrix for step k."""
    return M[k] if M.ndim == 3 else M
