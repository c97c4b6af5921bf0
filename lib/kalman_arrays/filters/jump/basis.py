"""The coordinates in which the default filter holds the augmented state.

x is the sum of the blocks of z. Each block is as uncertain as x is large, so the sum cancels, and an x that
is known well would lose its digits. The default filter therefore stores x itself, in place of the block of
the likeliest mode. What the modes have in common then acts on x alone.
"""

import numpy as np

from ...linalg.subspaces import product


class Basis:
    """The filter stores T z, which is z itself if `dropped` is None, and else x above all blocks but that."""

    def __init__(self, n: int, N: int, dropped: int | None = None) -> None:
        self.plain, blocks = dropped is None, np.eye(N)
        if dropped is not None:
            blocks = np.vstack([np.ones(N), np.delete(blocks, dropped, axis=0)])
        self.T, self.Ti = (np.kron(M, np.eye(n)) for M in (blocks, np.linalg.inv(blocks).round()))
        self.E = np.tile(np.eye(n), N) @ self.Ti  # gives x

    def rows(self, M: np.ndarray) -> np.ndarray:
        """T M, with exact zeros where the blocks cancel."""
        return M if self.plain else product(self.T, M)

    def columns(self, M: np.ndarray) -> np.ndarray:
        """M inv(T), with exact zeros where the modes agree."""
        return M if self.plain else product(M, self.Ti)
