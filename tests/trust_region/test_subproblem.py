"""The trust-region subproblem, against reference values and its optimality conditions."""

import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_close, reference


@pytest.mark.parametrize("case", reference("trust_region.json")["trs"], ids=lambda case: case["case"])
def test_reference_values(case):
    found = ka.trust_region_step(case["hessian"], case["g"], radius=case["radius"])
    assert found.case == case["case"]
    assert_close([*found.step, found.mu, found.value], [*case["s"], case["mu"], case["value"]], 1e-12)


@pytest.mark.parametrize("lowest_part", [1, 1e-6, 1e-13, 0], ids=["easy", "near", "nearer", "hard"])
def test_every_answer_meets_the_conditions_for_a_global_minimum(lowest_part):
    rng, cases = np.random.default_rng(1), set()
    for _ in range(150):
        n, size, length = rng.integers(1, 7), 10 ** rng.uniform(-30, 30), 10 ** rng.uniform(-30, 30)
        U, d = np.linalg.qr(rng.normal(size=(n, n)))[0], np.sort(rng.integers(-3, 6, n))
        hessian = size * (U * d) @ U.T
        g = size * length * U @ (rng.normal(size=n) * np.where(d == d[0], lowest_part, 1))
        radius = length * 10 ** rng.uniform(-1, 1)
        found = ka.trust_region_step(hessian, g, radius)
        assert abs(hessian @ found.step + found.mu * found.step + g).max() <= 1e-12 * size * length
        assert found.mu >= max(0, (-d[0] - 1e-13) * size)
        ratio = np.linalg.norm(found.step) / radius
        assert ratio == pytest.approx(1, abs=1e-12) if found.mu else ratio <= 1 + 1e-12
        cases.add(found.case)
    assert cases >= {"interior", "boundary"} | ({"hard"} if lowest_part == 0 else set())


def test_mu_and_radius_determine_each_other():
    hessian, g = [[-1, 0.5], [0.5, 2]], [1, 1]
    for mu in (1.2, 3, 1e4):
        by_mu = ka.trust_region_step(hessian, g, mu=mu)
        assert_close(by_mu.step, -np.linalg.solve(hessian + mu * np.eye(2), g))
        assert ka.trust_region_step(hessian, g, by_mu.radius).mu == pytest.approx(mu, rel=1e-12)
    assert ka.trust_region_step([[-1, 0], [0, 2]], [0, 1], mu=1).radius == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (dict(), "exactly one"),
        (dict(radius=1, mu=2), "exactly one"),
        (dict(radius=0), "positive"),
        (dict(mu=0.5), "above 1"),
        (dict(mu=1), "above 1"),
        (dict(mu=-0.5, hessian=np.eye(2)), "at least 0"),
        (dict(radius=1, hessian=[[1, 2], [0, 1]]), "not symmetric"),
        (dict(radius=1, gradient=[1, 2, 3]), "2 entries"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ka.ModelError, match=message):
        ka.trust_region_step(**dict(hessian=[[-1, 0], [0, 2]], gradient=[1, 1]) | arguments)
