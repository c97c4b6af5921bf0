"""Façanha, Costa Filho and Barreto (2019): the trust-region filter, for least squares and H-infinity."""

import warnings
from collections.abc import Iterator
from functools import partial

import kalman_arrays as ka
import numpy as np
from IPython.display import Markdown

from . import facanha_video, links
from .experiments import AGREE, ROUNDING, difference, multiplications
from .report import Result, Verdict, figure, table

# For each horizon and mu: the extreme eigenvalues, the condition number and the gain.
TABLE_3_2 = {
    (18, 0): (408.2343, 11.8316, 34.5037, 0.2824),
    (2, 0): (272.9145, 49.3077, 5.5349, 0.1743),
    (2, 10): (282.9145, 59.3077, 4.7703, 0.2782),
    (2, 20): (292.9145, 69.3077, 4.2263, 0.3542),
}
WALK, PRIOR = ka.examples.facanha_scalar()
PRECISE_WALK = ka.examples.facanha_scalar(R=0.01).model
STEPS = 60


def results() -> Iterator[Result]:
    yield from _method()
    yield from _random_walk()
    yield from facanha_video.results()
    yield from _h_infinity()


def _row(horizon: int, mu: float) -> tuple[float, ...]:
    design = ka.trs_design(WALK, mu, horizon)
    return design.eigenvalues[-1], design.eigenvalues[0], design.condition, design.gain.item()


def table_3_2() -> Markdown:
    header = ["Steps", "μ", "Largest eigenvalue", "Smallest", "Condition", "Gain"]
    return table(header, [(*key, *(f"{value:.4f}" for value in _row(*key))) for key in TABLE_3_2])


def _noise_passed(gain: float) -> float:
    """The steady error variance, in units of R, when the state stands still as in the monograph's runs."""
    return gain / (2 - gain)


def _method() -> Iterator[Result]:
    model, prior = ka.examples.destabilised_by_mu()
    design, kalman = ka.trs_design(model, 0, 18), ka.kalman_filter(model, np.zeros(19), prior)
    corner = np.linalg.inv(design.hessian)[:2, :2]
    yield Result(
        "Theorems 3.1 and 3.2, and Table 3.1",
        "A quadratic programme with a block tridiagonal Hessian gives the solution of the Riccati recursion, "
        "and a gain.",
        f"The corner of the Hessian's inverse gives the Kalman filter's covariance, and its gain, {AGREE}. "
        "Erratum F4 relates the table's two gains.",
        Verdict.REPRODUCED,
        difference(model.F @ corner @ model.F.T + model.Q, kalman.predicted_cov[18]) < ROUNDING
        and difference(design.gain, kalman.gain[17]) < ROUNDING,
        links.HESSIAN,
    )

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "this design is unstable")
        shifted = ka.trs_design(model, 5, 18)
    intended = abs(np.linalg.eigvals(shifted.closed_loop)).max()
    yield Result(
        "Section 3.6: stability",
        r"Raising $\mu$ places the poles, through the matrix $\Theta$, and gives stable solutions.",
        r"That holds with as many sensors as states. With one sensor for two states, one of them growing, "
        rf"$\mu = 5$ takes the spectral radius of $\Theta$ to {figure(intended)}, but the filter's from "
        f"{figure(design.spectral_radius)} to {figure(shifted.spectral_radius, 3)}.",
        Verdict.NOT_REPRODUCED,
        design.stable and intended < 1 and not shifted.stable,
        links.MU_DIVERGES,
    )

    def cost(horizon: int) -> int:
        return multiplications(lambda arithmetic: ka.trs_design(WALK, 10, horizon, arithmetic=arithmetic))

    short, long = cost(2), cost(18)
    yield Result(
        "Sections 3.7 and 4.4: cost",
        "A horizon of two steps needs much less computation than the Riccati equation.",
        f"A design of 2 steps takes {short} multiplications, and one of 18 takes {long}. The saving comes "
        "from stopping early: each step of the horizon is a step of the Riccati recursion.",
        Verdict.IN_KIND,
        long > 5 * short,
        links.KNOBS,
    )


def _random_walk() -> Iterator[Result]:
    stated = ka.trs_design(PRECISE_WALK, 0, 18).gain.item()
    yield Result(
        "Table 3.2",
        r"Eigenvalues, condition numbers and gains of four designs. A short horizon and a larger $\mu$ both "
        "improve the conditioning.",
        "All sixteen numbers, to every digit, with $R = 0.09$. They are listed below. The stated $R = 0.01$ "
        f"would make the first gain {stated:.4f} (erratum F1).",
        Verdict.REPRODUCED,
        all(np.allclose(_row(*key), printed, rtol=0, atol=5e-5) for key, printed in TABLE_3_2.items()),
        links.KNOBS,
    )

    kalman, ten, twenty = (ka.trs_design(WALK, mu, N) for N, mu in ((18, 0), (2, 10), (2, 20)))
    K, K10, K20 = (design.gain.item() for design in (kalman, ten, twenty))
    yield Result(
        "Figure 3.1",
        r"With $\mu = 10$ and two steps, the error is that of the Kalman filter.",
        f"Very nearly: the gains are {K10:.4f} and {K:.4f}.",
        Verdict.IN_KIND,
        abs(K10 / K - 1) < 0.02,
        links.MU_TEN,
    )
    yield Result(
        "Figure 3.2",
        r"With $\mu = 20$ the filter reaches the signal sooner than the Kalman filter, and is judged better.",
        f"It is quicker: its pole is {figure(1 - K20)} against {figure(1 - K)}. The price is "
        f"{_noise_passed(K20) / _noise_passed(K) - 1:.0%} more variance once it has settled on the figure's "
        "constant signal.",
        Verdict.IN_KIND,
        K20 > K and _noise_passed(K20) > _noise_passed(K),
        links.MU_TWENTY,
    )

    least = ka.kalman_filter(WALK, np.zeros(STEPS), PRIOR).cov[-1].item()
    variances = {mu: np.asarray(ka.trs_design(WALK, mu).error_cov).item() for mu in np.arange(0, 60, 0.5)}
    best = min(variances, key=lambda mu: variances[mu])
    yield Result(
        "Abstract: a family of gains",
        "Some gains of the family do better than the Riccati equation's.",
        rf"Not in variance, when the model is right: the best, at $\mu = {best}$, ties with the Kalman "
        rf"filter at {least:.4f}. When $Q$ is too small, $\mu$ can help, as a larger $Q$ does.",
        Verdict.NOT_REPRODUCED,
        least <= variances[best] < 1.0001 * least,
        links.MU_TEN,
    )


def _h_infinity() -> Iterator[Result]:
    def riccati_gain(model: ka.StateSpace, gamma: float) -> float:
        return ka.hinf_filter(model, np.zeros(18), PRIOR, gamma).gain[-1].item()

    riccati = riccati_gain(WALK, 1.25)
    published, whitened = (ka.trs_design(WALK, 0, 18, gamma=1.25, L=L).gain.item() for L in (1, 1 / 0.3))
    corrected = ka.trs_design(WALK, 0, 18, gamma=1.25, variant="measured").gain.item()
    golden = ka.trs_design(PRECISE_WALK, 0, 18).gain.item()
    yield Result(
        "Section 4.4: the gain",
        r"With $R = 0.09$, $\gamma = 1.25$ and 18 steps, both $H_\infty$ methods give the gain 0.6180.",
        f"The Riccati filter gives {riccati:.4f}. The programme gives {published:.4f} or {whitened:.4f}, "
        f"by two of its printed Hessians. The value {golden:.4f} is the Kalman gain for $R = 0.01$, so the "
        "two chapters may have exchanged their $R$.",
        Verdict.NOT_REPRODUCED,
        max(riccati, published, whitened) < 0.3 and round(golden, 4) == 0.618,
        links.HINF,
    )
    yield Result(
        "Figure 4.1",
        "In that example the two methods have the same error.",
        f"Nearly: by equation (4.6) their gains differ by {1 - published / riccati:.0%}. With erratum F12 "
        f"applied they agree {AGREE}.",
        Verdict.IN_KIND,
        abs(published / riccati - 1) < 0.05 and difference(corrected, riccati) < ROUNDING,
        links.HINF,
    )

    riccati, shifted = (
        riccati_gain(PRECISE_WALK, 0.2),
        ka.trs_design(PRECISE_WALK, 3, 2, gamma=0.2).gain.item(),
    )
    riccati_gains = ka.hinf_filter(PRECISE_WALK, np.zeros(STEPS), PRIOR, 0.2).gain
    worst = partial(ka.worst_case, PRECISE_WALK, PRIOR, steps=STEPS)
    worst_riccati, worst_shifted = worst(riccati_gains).gain, worst(shifted).gain
    yield Result(
        "Figure 4.2",
        r"With $R = 0.01$, $\gamma = 0.2$, $\mu = 3$ and two steps, the new filter follows the signal more "
        "steadily than the Riccati filter.",
        f"Its gain is lower, {figure(shifted)} against a settled {figure(riccati)}, so on a constant "
        f"signal it has {1 - _noise_passed(shifted) / _noise_passed(riccati):.0%} less variance. Its worst "
        f"case is higher: {figure(worst_shifted, 3)} against {figure(worst_riccati, 3)}.",
        Verdict.IN_KIND,
        shifted < riccati and worst_shifted > worst_riccati,
        links.HINF_SHIFTED,
    )

    design = ka.trs_design(PRECISE_WALK, 400, 2, gamma=0.05)
    floor, reached = ka.smallest_gamma(PRECISE_WALK, PRIOR, 20), worst(design).gain
    yield Result(
        "Section 4.5: beyond Riccati",
        r"Adjusting $\mu$ gives useful robust gains even where the Riccati equation has no stabilising "
        "solution.",
        r"It gives a gain, but not the bound. Asked for $\gamma = 0.05$, with $\mu = 400$, it gives a "
        f"stable filter whose worst case is {figure(reached)}. No filter can go below {figure(floor)} here.",
        Verdict.NOT_REPRODUCED,
        design.stable and reached > floor > 0.05,
        links.HINF_BOUND,
    )
