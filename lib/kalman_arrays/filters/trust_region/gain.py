"""Running the horizon: from a model and its options to the gain."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from ...arithmetic import FLOAT64, Arithmetic, Array, floats
from ...errors import Breakdown, ModelError
from ...linalg import inverse
from ...linalg.semidefinite import square_factor
from ...linalg.solvers import symmetric
from ...linalg.subspaces import cleaned
from ...models.prior import Prior
from ...models.state_space import StateSpace
from ..kalman.constants import Schedule
from ..kalman.digits import carefully
from ..kalman.general import General
from ..running.watch import Watch, constant
from .existence import require_feasible
from .programme import corner_step, corrected_gain, placed_gain, published_gain
from .riccati import Recursion

# The solve with I + P M loses about as many digits as sum |P| |M| has. That sum has no units.
ILL_CONDITIONED = 1e4


class Horizon:
    """One design's constants, in float64, with any correlation of the noises moved into F and W."""

    def __init__(self, model: StateSpace, mu: float, variant: str, L: np.ndarray, gamma: float) -> None:
        for name, A in (model._matrices | {"L": L}).items():
            if name != "B" and np.ndim(A) == 3:
                raise ModelError(f"{name} varies with time; one fixed gain needs a constant {name}.")
        Rh = square_factor(model.R)
        if not Rh.diagonal().all():
            raise ModelError("R is singular, and the programme needs inv(R). Give every sensor some noise.")
        motion, Rhi = Schedule(model, FLOAT64).motion(0, np.ones(model.p, dtype=bool)), inverse(Rh)
        self.mu, self.variant, self.L, self.gamma = mu, variant, L, gamma
        self.F, self.W, self.H, self.R, self.Ri = motion.F, motion.W, model.H, model.R, Rhi.T @ Rhi
        self.corrected = variant == "measured" and gamma < np.inf

        I, self.Hplus = np.eye(model.n), _right_inverse(model.H)
        unseen = cleaned(I - self.Hplus @ self.H, np.ones_like(I))
        self.imaginary = I - unseen if variant == "measured" else I  # the sensor that mu adds
        self.penalty = (L / gamma).T @ (L / gamma)
        self.shift = mu * self.imaginary - self.penalty
        self.M = symmetric(self.H.T @ self.Ri @ self.H + self.shift)
        self.out_of_reach = cleaned(self.shift @ unseen, abs(self.shift) @ abs(unseen))

    def solve(self, prior: Prior, horizon: int, arithmetic: Arithmetic, watch: Watch) -> list[np.ndarray]:
        """The gain, G11 and the next P."""
        if self.corrected:
            require_feasible(
                self._trusting(), prior, self.L, self.gamma, [np.zeros((horizon, len(self.H), 1))]
            )
        K, G11, P = self._by_corners(prior, horizon, arithmetic, watch)
        _require_numbers(K)
        if self.variant == "place" and self.out_of_reach.any():
            target = self.F - floats(G11) @ self.M @ self.F
            K = constant("gain", placed_gain(floats(K), self.F, self.H, target), arithmetic)
        return [floats(K), floats(G11), floats(P)]

    def _by_corners(self, prior: Prior, horizon: int, arithmetic: Arithmetic, watch: Watch) -> list[Array]:
        F, W, M = (constant(name, getattr(self, name), arithmetic) for name in "FWM")
        P = constant("prior cov", np.asarray(prior.cov), arithmetic)
        arrays_may_serve = arithmetic is FLOAT64 and self.mu >= 0
        for k in range(horizon):
            watch.step = k
            if arrays_may_serve and abs(P * M).sum() > ILL_CONDITIONED:
                if found := carefully(General, partial(self._by_arrays, prior, horizon))[0]:
                    return found
                arrays_may_serve = False
            G11, P = corner_step(P, F, W, M)
            _require_numbers(P)
        HtRi = self.H.T @ self.Ri
        if self.corrected:
            HtRi = constant("H' inv(R)", HtRi + self.mu * self.Hplus, arithmetic)
            return [corrected_gain(G11, HtRi, constant("L' L / gamma^2", self.penalty, arithmetic)), G11, P]
        return [
            published_gain(G11, constant("M pinv(H)", HtRi + self.shift @ self.Hplus, arithmetic)),
            G11,
            P,
        ]

    def _by_arrays(
        self, prior: Prior, horizon: int, make_form: Callable[[Prior, int, Arithmetic], General]
    ) -> list[np.ndarray] | None:
        """The same from a square-root filter with the imaginary sensor, or None if that does not exist."""
        n, p = self.H.T.shape
        H, R = np.vstack([self.H, np.sqrt(self.mu) * self.imaginary]), block_diag(self.R, np.eye(n))
        start = Prior(np.zeros(n), np.asarray(prior.cov))
        recursion = Recursion(
            StateSpace(self.F, H, self.W, R), start, self.L, self.gamma, 1, FLOAT64, make_form
        )
        for k in range(horizon):
            correction = recursion.update(k, np.zeros((p + n, 1)))
            if correction is None or not recursion.admits(k):
                return None
            real, imaginary = np.hsplit(correction.K, [p])
            recursion.predict(k, None)
        G11, S = floats(recursion.wide @ recursion.wide.T), floats(recursion.form.S)
        K = real + np.sqrt(self.mu) * imaginary @ self.Hplus
        return [K if self.corrected else K + G11 @ self.penalty @ (K - self.Hplus), G11, S @ S.T]

    def _trusting(self) -> StateSpace:
        """The model whose sensors mu has made more precise."""
        try:
            R = inverse(self.Ri + self.mu * self.Hplus.T @ self.Hplus)
            return StateSpace(self.F, self.H, self.W, symmetric(R))
        except (ModelError, Breakdown):
            raise ModelError(
                "mu is so negative that the sensors have no information left. Raise it."
            ) from None


def _right_inverse(H: np.ndarray) -> np.ndarray:
    """H' inv(H H') if the rows are independent. They are scaled first, so that their units do not matter."""
    lengths = np.linalg.norm(H, axis=1)
    lengths[lengths == 0] = 1.0
    return np.linalg.pinv(H / lengths[:, None]) / lengths


def _require_numbers(A: Array) -> None:
    if not np.isfinite(floats(A)).all():
        raise Breakdown("the recursion for the gain is no longer finite")
