"""`jump_filter`: check the problem, choose the form, and run it."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import checked_keywords, flag
from ...arithmetic import FLOAT64, Arithmetic
from ...errors import ModelError
from ...linalg import lower_factor
from ...models.jump import JumpSystem
from ...models.jump_augmented import augmented_start
from ...models.jump_reading import mode_priors
from ...models.matrices import require_steps, require_type
from ...models.prior import Prior
from ...models.series import measurements
from ...models.structure import read_psi
from ..kalman.conventional import Conventional
from ..kalman.digits import carefully
from ..kalman.form import Form
from ..kalman.general import General
from ..kalman.paige import Paige
from ..kalman.square_root import SquareRoot
from ..running.estimates import Estimates, Part, assemble
from ..running.limits import require_room_for_steps
from ..running.options import check_form, check_options
from .basis import Basis
from .driver import Problem, run
from .fast import Fast
from .ordinary import FactoredMoments, Moments, Ordinary
from .unstructured import Unstructured, require_structure

FORMS: dict[str, type[Form]] = {"conventional": Conventional, "square_root": SquareRoot, "paige": Paige}


@checked_keywords
def jump_filter(
    system: JumpSystem,
    y: ArrayLike,
    prior: Prior | Sequence[Prior],
    *,
    form: str | None = None,
    psi: ArrayLike | None = None,
    unstructured: bool = False,
    restart: int | None = None,
    rotation: str = "mixed",
    affine: bool = True,
    freeze_probabilities: bool = False,
    arithmetic: Arithmetic = FLOAT64,
    on_breakdown: str = "raise",
) -> Estimates:
    """The linear estimate of least mean-square error (LMMSE) of a jump system whose mode is hidden.

    It is the Kalman filter of the augmented state; see `JumpSystem.augment`. Its gains do not depend on the
    data, so runs with the same gaps share one pass through the covariances.

    Parameters
    ----------
    system : JumpSystem
    y : array_like
        (T,), (T, p) or (runs, T, p). NaN, None or a mask marks a missing entry; the rest of its row is used.
    prior : Prior, or a list with one for each mode
        What is known of x[0], given the first mode. It may be singular, but not diffuse.
    form : {"conventional", "square_root", "paige", "fast"}, optional
        Left out, a square-root array that serves every valid problem. A named form is run as it is.
        ``"fast"`` needs a constant `transition`, and F, G and H that obey the rules for `psi`.
    psi : array_like, optional
        For the fast form: one n x n matrix or one for each step, such that in every mode
        F[k+1] psi[k] = psi[k+1] F[k], G[k+1] = psi[k+1] G[k] and H[k+1] psi[k] = H[k].
        By default the identity, which suits a constant system.
    unstructured : bool
        For the fast form: accept any variation with time, and carry what breaks the rules as extra columns.
        The result is exact, but the form is then no longer fast.
    restart : int, optional
        For the fast form: factor afresh every so many steps, so that old rounding errors can die away.
        It also starts afresh wherever the set of missing entries changes.
    rotation : {"mixed", "direct", "orthogonal_diagonal"}
        For the fast form: how hyperbolic rotations are applied.
    affine : bool
        If false, the best estimate with no constant term. It starts from zero, not from the prior mean.
    freeze_probabilities : bool
        If true, hold the mode probabilities at `initial`, as Jesus (2016) does. Unless those are stationary,
        the filter is then not the best one, and `cov` is not its true error.
    arithmetic : Fixed, Float or Exact, optional
        Every operation rounds to it, in the recursion of the second moments too. Constants, among them the
        mode probabilities, and starting factors are prepared in float64 and rounded once.
    on_breakdown : {"raise", "record"}
        With "record" a breakdown ends the run, leaves NaN in the later steps, and is the last of `events`.

    Returns
    -------
    Estimates
        Of x, with those of z in `augmented`. A covariance is an average over all paths of the mode, not the
        doubt on the path that occurred. `mode_probabilities` are those before any measurement, and
        `log_likelihood` treats the innovations as Gaussian, which they are not. For the fast form `rank`
        counts the columns of the increment from each predicted covariance of z to the next.

    Notes
    -----
    The blocks of z are as uncertain as x is large, however well x is known. If x is r times its own error,
    the square-root forms lose about log10(r) digits, and the conventional and fast forms twice as many.
    The default avoids that loss wherever the modes agree, by storing x itself beside the blocks.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> system, prior = ka.examples.jesus_jump()
    >>> y = ka.simulate(system, prior, steps=30, runs=1000, seed=0).y
    >>> est = ka.jump_filter(system, y, prior)
    >>> est.mean.shape, est.augmented.mean.shape
    ((1000, 30, 2), (1000, 30, 4))
    >>> print(f"{est.cov[0, -1].trace() ** 0.5:.4f}")
    1.5202
    """
    require_type("system", system, JumpSystem)
    priors, data = mode_priors(prior, system.n, system.N), measurements(y, system.p)
    require_steps(system._matrices, data.steps, "y", constant_ndim=3)
    check_options(arithmetic, on_breakdown)
    check_form(form, [*FORMS, "fast"], psi, restart, rotation)
    affine, frozen = flag("affine", affine), flag("freeze_probabilities", freeze_probabilities)
    if flag("unstructured", unstructured) and form != "fast":
        raise ModelError("unstructured belongs to the fast form. Add form='fast', or leave it out.")
    groups = data.groups()
    require_room_for_steps(data.steps, system.N * system.n, system.p, data.runs or 1, len(groups))
    pi = system._assumed_probabilities(data.steps, frozen)
    likeliest = int(pi.sum(axis=0).argmax())
    basis = Basis(system.n, system.N, likeliest if form is None and arithmetic is FLOAT64 else None)
    z, S, U = augmented_start(priors, pi[0], affine)
    problem = Problem(system, data, pi, basis, basis.rows(z), basis.rows(S), U, arithmetic, on_breakdown)

    if form == "fast":
        psi = read_psi(psi, system.n, data.steps)
        if not unstructured:
            require_structure(system, psi)
        make = partial(Unstructured if unstructured else Fast, psi=psi, restart=restart, rotation=rotation)
        parts = [run(make, problem, runs) for runs in groups]
    elif form is None:
        parts = [carefully(General, partial(_run_ordinary, problem, runs))[0] for runs in groups]
    else:
        parts = [_run_ordinary(problem, runs, FORMS[form]) for runs in groups]
    of_x, of_z = zip(*parts, strict=True)
    return assemble(of_x, data, augmented=assemble(of_z, data))


def _run_ordinary(problem: Problem, runs: np.ndarray, make_form: Callable[..., Form]) -> tuple[Part, Part]:
    def make(problem: Problem, count: int) -> Ordinary:
        form = make_form(Prior._from_factor(problem.z, lower_factor(problem.S)), count, problem.arithmetic)
        moments = Moments if make_form is Conventional else FactoredMoments
        return Ordinary(form, moments(problem.U, problem.arithmetic))

    return run(make, problem, runs)
