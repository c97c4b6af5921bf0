"""The loop that every form of the descriptor filter shares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arguments import choice, real_array
from ...arithmetic import Arithmetic
from ...errors import ModelError
from ...linalg.subspaces import column_basis
from ...models.descriptor import DescriptorSystem
from ...models.matrices import require_steps, require_type
from ...models.prior import Prior, require_prior
from ...models.series import Measurements, measurements
from ..running.belief import Belief
from ..running.limits import require_room_for_steps
from ..running.options import check_options
from ..running.watch import Watch, constant
from .equations import Equations, Step, require_estimate
from .form import DescriptorForm
from .multiplier import DEFAULT, RobustCost, require_above
from .ranks import Ranks


@dataclass(frozen=True)
class Problem:
    """A system with its data and options, all checked."""

    system: DescriptorSystem
    data: Measurements
    prior: Prior
    predicted: bool
    lam: np.ndarray | None  # one for each step, if the caller gave numbers
    optimal: bool
    arithmetic: Arithmetic
    on_breakdown: str

    @classmethod
    def read(
        cls, system: Any, y: Any, prior: Any, estimate: Any, lam: Any, arithmetic: Any, on_breakdown: Any
    ) -> "Problem":
        require_type("system", system, DescriptorSystem)
        require_prior(prior, system.n)
        check_options(arithmetic, on_breakdown)
        predicted = choice("estimate", estimate, ("filtered", "predicted")) == "predicted"
        if predicted and system._sayed_M is not None:
            raise ModelError("Sayed's filter needs the next measurement; use estimate='filtered'.")
        data = measurements(y, system.p)
        require_steps(system._matrices, data.steps, "y")
        if lam is not None and system.uncertainty is None:
            raise ModelError(
                "lam was given, but the system has no uncertainty. Give it one, or leave lam out."
            )
        optimal = isinstance(lam, str) and bool(choice("lam, as text,", lam, ["optimal"]))
        lams = None if lam is None or optimal else real_array("lam", lam)
        if lams is not None:
            if lams.shape not in ((), (data.steps,), (data.steps, 1)):
                raise ModelError(
                    f"lam has shape {lams.shape}; it must be a number, one for each of the "
                    f"{data.steps} steps, or 'optimal'."
                )
            lams = np.broadcast_to(lams.ravel(), data.steps)
        problem = cls(system, data, prior, predicted, lams, optimal, arithmetic, on_breakdown)
        require_room_for_steps(data.steps, system.n, system.p, data.runs or 1, len(problem.groups()))
        require_estimate(system, data.steps, predicted)
        return problem

    def groups(self) -> list[np.ndarray]:
        """The runs that share their covariances. The optimal lam depends on the data, so then none do."""
        return list(np.arange(self.data.y.shape[2])[:, None]) if self.optimal else self.data.groups()


MakeForm = Callable[[Prior, int, Arithmetic], DescriptorForm]


class Run:
    """A group of runs that have their gaps in the same places. Its lists gain an entry at each step."""

    def __init__(self, problem: Problem, runs: np.ndarray) -> None:
        self.problem, self.runs, self.y = problem, runs, problem.data.y[:, :, runs]
        self.watch = Watch(problem.on_breakdown, len(self.y))
        self.beliefs: list[Belief] = []
        self.ranks: list[Ranks] = []
        self.lam: list[float] = []
        self._steps: dict[Any, Step] = {}
        self._latest: tuple[Step, float, Equations] | None = None

    def filter(self, make_form: MakeForm, steps: int, each: Callable[[Any], None] | None = None) -> "Run":
        """Take the first `steps` steps, showing the form to `each` after every one."""
        problem = self.problem
        with self.watch:
            self.form = make_form(problem.prior, len(self.runs), problem.arithmetic)
            for k in range(steps):
                self.watch.step = k
                self._take(k)
                if each:
                    each(self.form)
        return self

    def cost(self, k: int) -> RobustCost:
        """G(lam) for step k, once the steps before it are taken."""
        step, y = self._step(k)
        prior = self.problem.prior
        belief = self.beliefs[k - 1] if k else Belief(prior.mean[:, None], S=prior._S)
        return RobustCost(step, k, belief, self._before(k), y)

    def _before(self, k: int) -> Ranks:
        return self.ranks[k - 1] if k else Ranks.of(self.problem.prior)

    def _take(self, k: int) -> None:
        form, ranks, lam = self.form, self._before(k), 0.0
        if k or not (self.problem.predicted or np.isnan(self.y[0]).all()):
            step, y = self._step(k)
            lam = self._lam(step, k)
            if self._latest is None or self._latest[:2] != (step, lam):
                self._latest = step, lam, step.equations(lam, form.arithmetic)
            equations = self._latest[2]
            before, ranks = ranks, ranks.after(equations)
            form.undetermined = ranks.undetermined
            (form.advance if k else form.first)(constant("y", y, form.arithmetic), equations, before)
            if equations.some_exact and ranks.U.shape[1] < len(ranks.U):
                form.confine(*column_basis(ranks.U))
        self.beliefs.append(form.belief())
        self.ranks.append(ranks)
        self.lam.append(lam)

    def _step(self, k: int) -> tuple[Step, np.ndarray]:
        """The equations of step k, prepared again only if they differ, and the entries of y that they use."""
        system, predicted = self.problem.system, self.problem.predicted
        y = self.y[k - predicted]
        seen = ~np.isnan(y[:, 0])
        key = (k if system.steps else min(k, 1), seen.tobytes())
        if key not in self._steps:
            self._steps = {key: Step.of(system, k, predicted, seen)}
        return self._steps[key], y[seen]

    def _lam(self, step: Step, k: int) -> float:
        if not step.robust:
            return 0.0
        if self.problem.lam is not None:
            return require_above(float(self.problem.lam[k]), step, k)
        return self.cost(k).optimum() if self.problem.optimal else DEFAULT * step.bound
