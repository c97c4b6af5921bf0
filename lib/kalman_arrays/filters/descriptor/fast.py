"""The fast form, which carries the increment L diag(signs) L' = Y+ - psi Y psi' in place of a factor of Y.

Its one array is all eight of Andrade (2017): robust or nominal, filtered or predicted, with weights that are
constant or not.
"""

from typing import NamedTuple

import numpy as np

from ...arithmetic import Arithmetic, Array, floats
from ...errors import ModelError
from ...linalg.hyperbolic import j_triangularise
from ...linalg.signed import compress, signed_factor
from ...linalg.solvers import cholesky, solve_triangular, symmetric
from ...models.descriptor import DescriptorSystem
from ...models.prior import Prior
from ...models.structure import require_rule
from ..running.watch import constant
from .equations import Equations
from .information import Information, blocks, gains
from .ranks import Ranks


class FastStep(NamedTuple):
    """The array of one step: pre Theta = post, where Theta keeps J = diag(signs)."""

    pre: Array
    signs: np.ndarray
    post: Array


def step(
    Omegah: Array, Gamma: Array, L: Array, signs: np.ndarray, AtU: Array, BtU: Array, rotation: str
) -> FastStep:
    """One step, given psi[k] Omegah and psi[k+1] Gamma, and a signed factor U of the change in the weight Vi.

    ::

             +           signs of L and U
        [ psi Omegah     L     A' U ]             [ Omegah+   0  ]
        [ psi+ Gamma     0     B' U ]  Theta  =   [ Gamma+    L+ ]

    If L and U have alpha columns in all, and psi Omegah is triangular, it costs about 9 n^2 alpha. Nothing
    restores Omega = Y + A' Vi A once rounding has disturbed it, so errors do not die out.
    """
    n = len(Omegah)
    pre = np.block([[Omegah, L, AtU], [Gamma, np.zeros(L.shape), BtU]])
    J = np.concatenate([np.ones(n), signs])
    return FastStep(pre, J, j_triangularise(pre, J, n, rotation))


def require_structure(system: DescriptorSystem, psi: np.ndarray, predicted: bool) -> None:
    """Refuse a system that breaks X[k+1] = X[k] psi[k]' in a matrix that the filter uses."""
    steps = len(psi)
    for name in ("E", "F", "H", "Ne", "Nf", "Nh"):
        X = system._matrices[name]
        first = int(name in ("E", "Ne") or (name in ("H", "Nh") and not predicted))
        if X.size and steps > 2:
            X = np.broadcast_to(X, (steps, *X.shape[-2:]))[first : first + steps - 1]
            moved = (X[:-1], psi[first : first + steps - 2].mT)
            require_rule(f"{name}[k+1] = {name}[k] psi[k]'", X[1:], moved, first)


class Fast(Information):
    def __init__(
        self,
        prior: Prior,
        runs: int,
        arithmetic: Arithmetic,
        psi: np.ndarray,
        restart: int | None,
        rotation: str,
    ) -> None:
        super().__init__(prior, runs, arithmetic)
        self.psi, self.restart, self.rotation = psi, restart, rotation
        self.unrounded_Y = prior._information()  # a rounded start would hide a low rank
        self.widths = [0]  # of L, at each step
        self.latest: FastStep | None = None

    def first(self, y: Array, equations: Equations, before: Ranks) -> None:
        super().first(y, equations, before)
        n = len(self.Y)
        H = solve_triangular(equations.Vh[n:], equations.B[n:])
        self.unrounded_Y = self.unrounded_Y + H.T @ H

    def advance(self, y: Array, equations: Equations, before: Ranks) -> None:
        k = len(self.widths) - 1  # from x[k] to x[k+1]
        if len(before.kept(equations)) < len(self.Y):
            raise ModelError(
                f"part of x[{k}] is undetermined and enters no later equation, so Y + A' Vi A is singular, "
                "which the fast form cannot serve. Use form='square_root_information', or leave form out."
            )
        if k == 0 or (self.restart and k % self.restart == 0):
            self._start(floats(self.Y) if k else self.unrounded_Y, equations, self.psi[k])
        else:
            self._update(equations, k)
        AtVi, BtVi = equations.derived(gains)
        self.eta = BtVi @ y - self.Gamma @ solve_triangular(self.Omegah, self.eta + AtVi @ y)
        self.previous = equations
        self.widths.append(len(self.signs))

    def _start(self, Y: np.ndarray, equations: Equations, psi: np.ndarray) -> None:
        """One Riccati step in float64, rounded once."""
        AtViA, BtViA, BtViB = blocks(equations, tuple(range(len(Y)))).values()
        Omegah = cholesky(Y + AtViA)
        Gamma = solve_triangular(Omegah, BtViA.T).T
        after, moved = symmetric(BtViB - Gamma @ Gamma.T), symmetric(psi @ Y @ psi.T)
        L, self.signs = signed_factor(after - moved, np.sqrt(BtViB.diagonal() + abs(moved.diagonal())))
        prepared = {"Omegah": Omegah, "Gamma": Gamma, "L": L, "Y": after}
        self.Omegah, self.Gamma, self.L, self.Y = (
            constant(*item, self.arithmetic) for item in prepared.items()
        )
        self.latest = None

    def _update(self, equations: Equations, k: int) -> None:
        n = len(self.Y)
        U, new_signs = _change_of_weight(self.previous, equations)
        change = constant("A' U and B' U", equations.all_rows.T @ U, self.arithmetic)
        Omegah, Gamma = self._moved(k - 1, self.Omegah), self._moved(k, self.Gamma)
        self.signs = np.concatenate([self.signs, new_signs])
        self.latest = step(Omegah, Gamma, self.L, self.signs, change[:n], change[n:], self.rotation)
        post = self.latest.post
        self.Omegah, self.Gamma, self.L = post[:n, :n], post[n:, :n], post[n:, n:]
        Y = self._moved(k, self._moved(k, self.Y).T)
        if new_signs.size:
            scale = np.sqrt(abs(floats(Y).diagonal()) + (floats(self.Gamma) ** 2).sum(axis=1))
            self.L, self.signs = compress(self.L, self.signs, scale)
        self.Y = symmetric(Y + np.where(self.signs > 0, self.L, -self.L) @ self.L.T)

    def _moved(self, k: int, M: Array) -> Array:
        psi = self.psi[k]
        return M if (psi == np.eye(len(psi))).all() else constant("psi", psi, self.arithmetic) @ M


def _change_of_weight(old: Equations, new: Equations) -> tuple[np.ndarray, np.ndarray]:
    """The signed factor of the change in Vi. A row that is not in use has no weight."""
    weights = np.zeros((2, len(new.used), len(new.used)))
    for Vi, equations in zip(weights, (old, new), strict=True):
        Vi[np.ix_(equations.used, equations.used)] = equations.Vi
    if (weights[0] == weights[1]).all():
        return np.zeros((len(new.used), 0)), np.zeros(0)
    return signed_factor(weights[1] - weights[0], np.sqrt(weights.sum(axis=0).diagonal()))
