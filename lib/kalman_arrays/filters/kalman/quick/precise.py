"""The same steps with many digits, for the few at which float64 would lose too many.

The arrays hold Python's decimals, which cost far less than a simulated format and are never seen outside.
"""

import decimal
from dataclasses import dataclass

import numpy as np

from ....linalg.orthogonal import reflect
from ..digits import DIGITS
from .arrays import tidy
from .stacks import Steps, each, sizes

_CONTEXT = decimal.Context(prec=DIGITS, traps=[])
_decimals = np.frompyfunc(decimal.Decimal, 1, 1)


@dataclass(frozen=True)
class Precise:
    """What rounding the post-arrays would lose."""

    columns: np.ndarray  # Reh above Kb for each step, unrounded
    spreads: np.ndarray  # as `arrays.spreads` gives them


def post_arrays(
    S: np.ndarray, steps: Steps, count: int, every_H: np.ndarray
) -> tuple[np.ndarray, Precise, np.ndarray]:
    """As `arrays.post_arrays`. The last factor is also given unrounded, for a later call to go on from."""
    p, n = steps.H.shape[1:]
    posts, spreads = np.empty((count, p + n, p + n)), np.empty((count, p + n, n + steps.Wh.shape[-1]))
    columns = np.empty((count, p + n, p), dtype=object)
    constants = [each(_decimals(M), count) for M in (steps.F, steps.Wh, steps.H, steps.Rh, every_H)]
    S, zeros = _decimals(S), _decimals(np.zeros((n, p)))
    with decimal.localcontext(_CONTEXT):
        for k, (F, Wh, H, Rh, H_all) in enumerate(zip(*constants, strict=True)):
            A = np.hstack([F @ S, Wh])
            array = np.block([[Rh, H @ A], [zeros, A]])
            for row in range(p + n):
                if array[row, row + 1 :].astype(float).any():
                    reflect(array, row, row)
            columns[k], S = array[:, :p], np.tril(array[p:, p : p + n])
            posts[k], spreads[k] = array[:, : p + n], np.vstack([H_all @ A, A])
    posts[abs(posts) < 10.0 ** (10 - DIGITS) * sizes(posts)] = 0.0
    return tidy(posts), Precise(columns, spreads), S


def substitute(z: np.ndarray, x: np.ndarray, steps: Steps, columns: np.ndarray) -> np.ndarray:
    """As `states.substitute`, except that the last x is returned unrounded."""
    p, n = steps.H.shape[1:]
    x, constants = _decimals(x), [each(_decimals(M), len(z)) for M in (steps.F, steps.H)]
    with decimal.localcontext(_CONTEXT):
        for zk, F, H, column in zip(z, *constants, columns, strict=True):
            predicted = F @ x + _decimals(zk[:n])
            white = _decimals(zk[n:-n]) - H @ predicted
            for i in range(p):
                white[i] = (white[i] - column[i, :i] @ white[:i]) / column[i, i]
            x = predicted + column[p:] @ white
            zk[...] = np.vstack([predicted, white, x])
    return x
