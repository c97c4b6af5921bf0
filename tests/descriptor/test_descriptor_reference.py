"""Every form against values computed in 40 digits from the whole trajectory."""

import kalman_arrays as ka
import numpy as np
import pytest
from descriptor_oracle import system_of
from oracle import reference

REFERENCE = reference("descriptor.json")
FORMS = [None, "conventional", "information", "information_inverse", "square_root_information"]


def settings(case):
    for form in FORMS:
        if form != "conventional" or np.any(case["Y0"]):
            yield {"form": form}
    if "Psi" in case:
        for rotation in ("mixed", "direct", "orthogonal_diagonal"):
            yield {"form": "fast", "psi": case["Psi"], "rotation": rotation}
        yield {"form": "fast", "psi": case["Psi"], "restart": 2}


def check(case, **options):
    system, y = system_of(case)
    prior = ka.Prior.from_information(case["x0"], case["Y0"])
    est = ka.descriptor_filter(system, y, prior, estimate=case["form"], lam=case["lams"], **options)
    assert not est.events
    for step in case["expected"]:
        np.testing.assert_allclose(est.information[step["k"]], step["Y"], rtol=1e-9, atol=1e-9)
        if step["x"] is None:
            assert np.isnan(est.mean[step["k"]]).any()
        else:
            np.testing.assert_allclose(est.mean[step["k"]], step["x"], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["name"])
def test_filter_case_in_every_form(case):
    for options in settings(case):
        check(case, **options)


@pytest.mark.parametrize("arithmetic", [ka.Fixed(96, 64), ka.Float(53, 11), ka.Exact(30)], ids=str)
@pytest.mark.parametrize("name", ["Theta2", "Theta8", "nominal filtered, zero information"])
def test_every_arithmetic(name, arithmetic):
    (case,) = (case for case in REFERENCE["cases"] if case["name"] == name)
    for options in settings(case):
        check(case, arithmetic=arithmetic, **options)


@pytest.mark.parametrize("case", REFERENCE["minmax"])
def test_min_max_step(case):
    (system, y), expected = system_of(case), case["expected"]
    if case["form"] == "filtered":
        y[0] = np.nan
    problem = system, y, ka.Prior.from_information(case["x"], case["Y"])
    G = ka.robust_cost(*problem, estimate=case["form"])
    best = G.optimum()
    assert G.bound == pytest.approx(expected["lambda_low"], rel=1e-12)
    assert best == pytest.approx(expected["lambda_opt"], rel=1e-9)
    assert G(best) == pytest.approx(expected["cost"], rel=1e-9)
    np.testing.assert_allclose(G.estimate(best), expected["x_next"], rtol=1e-9)
    for form in [*FORMS, "fast"]:
        est = ka.descriptor_filter(*problem, estimate=case["form"], lam="optimal", form=form)
        assert est.lam[1] == pytest.approx(expected["lambda_opt"], rel=1e-9)
        np.testing.assert_allclose(est.mean[1], expected["x_next"], rtol=1e-9, atol=1e-9)
        np.testing.assert_allclose(est.information[1], expected["Y_next"], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("case", REFERENCE["cases"][-4:], ids=lambda case: case["name"])
def test_presets_are_the_papers_examples(case):
    preset = ka.examples.terra_descriptor if "Terra" in case["name"] else ka.examples.andrade_descriptor
    system, prior = preset(robust=case["robust"])
    est = ka.descriptor_filter(system, case["y"], prior, lam=case["lams"])
    np.testing.assert_allclose(est.mean[-1], case["expected"][-1]["x"], rtol=1e-9)
    np.testing.assert_allclose(est.information[-1], case["expected"][-1]["Y"], atol=1e-9)
    with pytest.raises(ka.ModelError, match=r"no predicted estimate: (E|\[E; Ne\]) must .* has rank 2"):
        ka.descriptor_filter(system, case["y"], prior, estimate="predicted")
