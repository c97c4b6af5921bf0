import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_close

I2 = np.eye(2)
START = ka.Prior([1, -1], I2)


def test_a_tall_system_is_drawn_from_the_gaussian_given_its_dynamics():
    E, F, Q = (
        np.array([[1, 0], [0, 1], [1, 1]]),
        np.array([[1, 0.5], [0, 1], [-1, 0.5]]),
        np.diag([1, 2, 0.5]),
    )
    x = ka.simulate(ka.DescriptorSystem(E, F, I2, Q, I2), START, 3, runs=40_000, seed=0).x.reshape(-1, 6)
    J = np.kron(np.eye(2, 3, 1), E) - np.kron(np.eye(2, 3), F)
    cov = np.linalg.inv(J.T @ np.kron(I2, np.linalg.inv(Q)) @ J + np.diag([1, 1, 0, 0, 0, 0]))
    assert_close(x.mean(axis=0), cov[:, :2] @ START.mean, 0.03)
    assert_close(np.cov(x.T), cov, 0.03)


@pytest.mark.parametrize("delta", [0, -1])
def test_the_papers_singular_system_has_the_stated_noise(delta):
    system, prior = ka.examples.andrade_descriptor()
    sim, d = ka.simulate(system, prior, 6, runs=20_000, seed=0, perturbation=delta), system.uncertainty
    E, F, H = system.E + delta * d.Mf @ d.Ne, system.F + delta * d.Mf @ d.Nf, system.H + delta * d.Mh @ d.Nh
    assert_close(np.cov((sim.x[:, 5] @ E.T - sim.x[:, 4] @ F.T).T), system.Q, 0.04)
    assert_close(np.cov((sim.y[:, 5] - sim.x[:, 5] @ H.T).T), system.R, 0.04)
    assert np.var(sim.x[:, 5] @ F[2]) == pytest.approx(0.05, rel=0.04)  # the last state obeys its constraint


def test_a_state_that_depends_on_later_noise():
    # 0 = x1 + w1 and x1+ = x0 + w0, so x0[k] = -w1[k+1] - w0[k].
    system = ka.DescriptorSystem([[0, 1], [0, 0]], I2, I2, I2, I2)
    x = ka.simulate(system, START, 4, runs=20_000, seed=0).x
    assert_close(np.cov(x[:, -1].T), np.diag([2, 1]), 0.04)


def test_free_states_come_from_the_caller():
    system, start = ka.DescriptorSystem([1, 0], [0.5, 1], I2, 0, I2), ka.Prior([4, 0], np.zeros((2, 2)))
    with pytest.raises(ka.ModelError, match=r"states \[1\] free at step 1.* in u"):
        ka.simulate(system, start, 3)
    x = ka.simulate(system, start, 3, u=[[None, 1], [None, 2], [None, 3]]).x
    assert_close(x, [[4, 1], [3, 2], [3.5, 3]])


def test_an_identity_holds_exactly():
    system = ka.DescriptorSystem([[1, 0], [2, -1]], [[1, 0], [0, 0]], I2, np.diag([1, 0]), I2)
    x = ka.simulate(system, START, 20, seed=0).x
    assert_close(x[1:, 1], 2 * x[1:, 0])


def test_each_kind_of_perturbation():
    tiny = 1e-30
    system = ka.DescriptorSystem(1, 1, 1, tiny, tiny, ka.Uncertainty(1, 1, 0.5, 0.25, 0.5))

    def drawn(system, perturbation):
        sim = ka.simulate(system, ka.Prior(1, 0), 3, perturbation=perturbation)
        return [sim.x.ravel(), sim.y.ravel()]

    assert_close(drawn(system, [-1, 0, 1]), [[1, 1.5, 1.5], [0.5, 1.5, 2.25]])
    assert_close(drawn(system, {"measurement": [[1]]}), [[1, 1, 1], [1.5, 1.5, 1.5]])
    assert_close(drawn(ka.DescriptorSystem.sayed(1, 1, tiny, tiny, 2, 0.5), 1), [[1, 2, 4], [1, 2, 4]])
    for wrong, message in [(2, "norm 2"), (I2, "1 x 1"), ({"dynamic": 1}, "Did you mean 'dynamics'")]:
        with pytest.raises(ka.ModelError, match=message):
            drawn(system, wrong)
    with pytest.raises(ka.ModelError, match="has none"):
        drawn(system.nominal, 1)


def test_a_structured_system_is_its_seed_in_a_moving_frame():
    (seed, prior), y = ka.examples.terra_descriptor(), np.ones((8, 3))
    psi = np.array([[0.9, 0.3, 0], [-0.3, 0.9, 0.1], [0, 0, 1.1]])
    moved = ka.descriptor_filter(ka.structured(seed, psi, 8), y, prior, form="fast", psi=psi)
    frame = np.linalg.matrix_power(psi, 7)
    assert_close(moved.information[7], frame @ ka.descriptor_filter(seed, y, prior).information[7] @ frame.T)
    assert ka.simulate(ka.structured(seed, psi, 8), prior, 8, perturbation=1).x.shape == (8, 3)
