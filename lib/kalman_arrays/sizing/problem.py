"""A model of any family with its data, ready to be run in one format after another."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arguments import choice, real_array
from ..arithmetic import FLOAT64, Arithmetic
from ..errors import ModelError
from ..filters.descriptor import entry as descriptor
from ..filters.jump import entry as jump
from ..filters.kalman import entry as kalman
from ..filters.running.estimates import Estimates
from ..models.descriptor import DescriptorSystem
from ..models.jump import JumpSystem
from ..models.prior import Prior
from ..models.state_space import StateSpace

FAST_OPTIONS = ("psi", "restart", "rotation", "unstructured")


class Family(NamedTuple):
    filter: Callable[..., Estimates]
    forms: tuple[str, ...]
    options: tuple[str, ...]


FAMILIES = {
    StateSpace: Family(kalman.kalman_filter, (*kalman.FORMS, "fast"), FAST_OPTIONS[:3]),
    DescriptorSystem: Family(
        descriptor.descriptor_filter, (*descriptor.FORMS, "fast"), (*FAST_OPTIONS[:3], "estimate", "lam")
    ),
    JumpSystem: Family(
        jump.jump_filter, (*jump.FORMS, "fast"), (*FAST_OPTIONS, "affine", "freeze_probabilities")
    ),
}


def family_of(model: Any) -> Family:
    for kind, family in FAMILIES.items():
        if isinstance(model, kind):
            return family
    raise ModelError(
        f"model is of type {type(model).__name__}; "
        "it must be a ka.StateSpace, DescriptorSystem or JumpSystem."
    )


@dataclass(frozen=True)
class Problem:
    """What stays the same from trial to trial. `u` is given only if the filter takes it."""

    model: Any
    prior: Any
    y: np.ndarray  # (runs, steps, p)
    u: np.ndarray | None
    options: dict[str, Any]

    def run(self, form: str | None = None, arithmetic: Arithmetic = FLOAT64) -> Estimates:
        """The filter's estimates. With no form they are the reference, whose breakdown is an error."""
        options = {key: v for key, v in self.options.items() if form == "fast" or key not in FAST_OPTIONS}
        if self.u is not None:
            options["u"] = self.u
        options |= dict(form=form, arithmetic=arithmetic, on_breakdown="record" if form else "raise")
        return family_of(self.model).filter(self.model, self.y, self.prior, **options)

    def first_run(self) -> "Problem":
        u = self.u[:1] if self.u is not None and self.u.ndim == 3 else self.u
        return replace(self, y=self.y[:1], u=u)

    def stretched(self, factor: float) -> "Problem":
        """The problem in which every signal that depends on the data is `factor` times as large."""
        prior = self.prior
        if not isinstance(self.model, JumpSystem):  # whose covariances would change with the mean
            mean = factor * prior.mean
            finite = prior.cov is not None
            prior = Prior(mean, prior.cov) if finite else Prior.from_information(mean, prior._information())
        return replace(self, prior=prior, y=factor * self.y, u=None if self.u is None else factor * self.u)


def read_forms(forms: Any, family: Family) -> list[str]:
    if forms is None:
        return list(family.forms)
    names = list(forms) if np.iterable(forms) and not isinstance(forms, str) else [forms]
    if not names:
        raise ModelError(f"forms is empty; it must hold some of {', '.join(map(repr, family.forms))}.")
    return list(dict.fromkeys(choice("a form", name, family.forms) for name in names))


def yardstick(reference: Estimates, scale: Any) -> np.ndarray:
    """What each entry's departure is divided by, (runs, steps, n), with NaN where it cannot be judged."""
    mean = reference.mean
    if scale is None:
        sigma = np.sqrt(reference.cov.diagonal(axis1=-2, axis2=-1))
        largest = np.nan_to_num(np.fmax(sigma, abs(mean))).max(axis=1, keepdims=True)
        sigma = np.where(sigma > 1e-13 * largest, sigma, np.nan)  # less is float64's own rounding
    else:
        sigma, n = real_array("scale", scale), mean.shape[-1]
        if sigma.shape not in ((), (n,)) or (sigma <= 0).any():
            raise ModelError(f"scale is {sigma.tolist()}; it must be a positive number, or {n} of them.")
    sigma = np.where(np.isnan(mean), np.nan, sigma)
    if np.isnan(mean).all():
        raise ModelError("y never determines any state, so there is no estimate to judge. Give more data.")
    if np.isnan(sigma).all():
        raise ModelError(
            "every standard deviation is zero, or so small beside its estimate that float64 cannot hold it. "
            "Give scale, the size of error that matters in each state; or fewer steps, if the state grows."
        )
    return sigma
