"""`kalman_filter`: check the problem, choose the form, and run it."""

from numpy.typing import ArrayLike

from ...arguments import checked_keywords
from ...arithmetic import FLOAT64, Arithmetic
from ...models.prior import Prior
from ...models.state_space import StateSpace
from ..running.estimates import Estimates, assemble
from ..running.options import check_form
from .conventional import Conventional, Joseph
from .default import run_default
from .driver import Problem, run
from .fast import run_fast
from .form import Form
from .information import Information
from .paige import Paige
from .square_root import SquareRoot
from .square_root_information import SquareRootInformation
from .ud import UD

FORMS: dict[str, type[Form]] = {
    "conventional": Conventional,
    "joseph": Joseph,
    "information": Information,
    "square_root": SquareRoot,
    "square_root_information": SquareRootInformation,
    "ud": UD,
    "paige": Paige,
}


@checked_keywords
def kalman_filter(
    model: StateSpace,
    y: ArrayLike,
    prior: Prior,
    u: ArrayLike | None = None,
    *,
    form: str | None = None,
    psi: ArrayLike | None = None,
    restart: int | None = None,
    rotation: str = "mixed",
    arithmetic: Arithmetic = FLOAT64,
    on_breakdown: str = "raise",
) -> Estimates:
    """Estimate each state from the measurements up to it.

    Parameters
    ----------
    model : StateSpace
    y : array_like
        (T,), (T, p) or (runs, T, p). NaN, None or a mask marks a missing entry; the rest of its row is used.
    prior : Prior
        What is known of x[0] before y[0].
    u : array_like, optional
        The inputs of a model with a B, shaped like y. u[k] drives x[k+1].
    form : str, optional
        Left out, a square-root array that serves every valid problem. A named form is run as it is, and may
        lose digits. ``"conventional"``, ``"joseph"``, ``"square_root"`` and ``"ud"`` need a finite prior.
        ``"information"`` and ``"square_root_information"`` take a diffuse one, but nothing known exactly.
        ``"paige"`` takes both. ``"fast"`` needs a finite prior, and a model that is constant or obeys the
        rules for `psi`.
    psi : array_like, optional
        For the fast form: one matrix or one for each step, such that H[k] = H[k+1] psi[k] and
        F[k+1] psi[k] = psi[k+1] F[k]. By default the identity.
    restart : int, optional
        For the fast form: factor afresh every so many steps, which clears its accumulated rounding errors.
    rotation : {"mixed", "direct", "orthogonal_diagonal"}
        For the fast form: how hyperbolic rotations are applied.
    arithmetic : Fixed, Float or Exact, optional
        Every operation of the recursion rounds to it. Constants are prepared in float64 and rounded once.
    on_breakdown : {"raise", "record"}
        With "record" a breakdown ends the run, leaves NaN in the later steps, and is the last of `events`.

    Returns
    -------
    Estimates

    Raises
    ------
    ModelError
        For bad input, or a form that cannot serve the problem.
    Breakdown
        For a negative root, a failed hyperbolic rotation or a value that is not finite.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> est = ka.kalman_filter(ka.StateSpace(F=1, H=1, Q=0, R=1), [3, 5], ka.Prior.diffuse(1))
    >>> est.mean.ravel(), est.cov.ravel()
    (array([3., 4.]), array([1. , 0.5]))
    """
    problem = Problem.read(model, y, prior, u, arithmetic, on_breakdown)
    check_form(form, [*FORMS, "fast"], psi, restart, rotation)
    if form == "fast":
        parts = run_fast(problem, psi, restart, rotation)
    elif form is None:
        parts = [run_default(problem, runs) for runs in problem.data.groups()]
    else:
        parts = [run(FORMS[form], problem, runs) for runs in problem.data.groups()]
    return assemble(parts, problem.data)
