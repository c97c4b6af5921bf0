import pickle

import kalman_arrays as ka
import numpy as np
import pytest
from jump_oracle import paths, random_jumps
from kalman_arrays.models.jump_moments import jump_factor
from oracle import assert_close

GOOD = dict(F=[0.5, 0.9], G=1, H=1, D=1, transition=[[0.9, 0.1], [0.3, 0.7]], initial=[1, 0])
SYSTEM, PRIOR = ka.JumpSystem(**GOOD), ka.Prior(0, 1)


def test_stable_modes_can_make_an_unstable_system():
    F = [[[0, 2], [0, 0]], [[0, 0], [2, 0]]]
    system = ka.JumpSystem(F, [np.eye(2)] * 2, [[1, 0]] * 2, 1, [[0.1, 0.9], [0.9, 0.1]], [1, 0])
    assert system.mean_square_radius == pytest.approx(3.6)
    with pytest.raises(ka.ModelError, match=r"radius is 3\.6"):
        system.stationary()


@pytest.mark.parametrize("p", [[1], [0.3, 0.7], [0, 0.2, 0, 0.8, 0], [1e-300, 0.5, 0.5]])
def test_the_jump_factor(p):
    C = jump_factor(np.array(p, dtype=float))
    np.testing.assert_allclose(C @ C.T, np.diag(p) - np.outer(p, p), rtol=1e-14)


@pytest.mark.parametrize("seed", range(3))
def test_second_moments_and_simulation_agree_with_the_enumeration_of_paths(seed):
    q = random_jumps(seed, varying=True, sparse=seed == 2)
    s, z = q.system, q.system.augment(q.priors, 4)
    Z, second, last = np.zeros((s.N, s.n, s.n)), 0, slice(3 * (s.n + s.p), None)
    for path, chance, mean, cov in paths(s, q.priors, 4):
        moment = chance * (cov + np.outer(mean, mean))[last, last]
        Z[path[-1]] += moment[: s.n, : s.n]
        second += moment
    assert_close(z.Z[-1], Z)
    assert_close(z.W, z.model.G @ z.model.G.mT)
    sim = ka.simulate(s, q.priors, 4, runs=40000, seed=seed)
    drawn = np.hstack([sim.x[:, -1], sim.y[:, -1]])
    assert_close(drawn.T @ drawn / 40000, second, 0.06)
    assert_close(np.eye(s.N)[sim.modes].mean(axis=0), z.probabilities, 0.02)


def test_a_mode_governs_its_measurement_and_the_move_after_it():
    system = ka.JumpSystem([2, 3], 0, [1, -1], 0, [[0, 1], [1, 0]], [0, 1])
    sim = ka.simulate(system, ka.Prior(1, 0), 3)
    assert (sim.modes.tolist(), sim.x.ravel().tolist(), sim.y.ravel().tolist()) == (
        [1, 0, 1],
        [1, 3, 6],
        [-1, 3, -6],
    )


def test_a_structured_system_is_the_constant_one_in_a_moving_frame():
    (system, prior), psi = ka.examples.jesus_jump(), 1.05 * np.array([[0.8, -0.6], [0.6, 0.8]])
    y, T = np.arange(6), np.linalg.matrix_power(psi, 5)
    est = ka.jump_filter(ka.structured(system, psi, 6), y, prior, form="fast", psi=psi)
    assert_close(est.mean[5], T @ ka.jump_filter(system, y, prior).mean[5])
    with pytest.raises(ka.ModelError, match=r"in mode 0.*psi.*unstructured=True"):
        ka.jump_filter(ka.structured(system, psi, 6), y, prior, form="fast")


def test_a_system_cannot_be_changed_and_survives_pickling():
    with pytest.raises(ValueError, match="read-only"):
        SYSTEM.F[0] = 1
    assert pickle.loads(pickle.dumps(SYSTEM)).mean_square_radius == SYSTEM.mean_square_radius


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(transition=[[0.9, 0.3], [0.1, 0.7]]), "columns sum to 1 instead"),
        (dict(transition=[[0.9, 0.1], [0.3, 0.3]]), r"transition\[1\] sums to 0.6"),
        (dict(transition=[[1.1, -0.1], [0.3, 0.7]]), r"transition\[0, 1\] is -0.1; .* negative"),
        (dict(transition=[[0.5, 0.5]]), "a row and a column for each mode"),
        (dict(initial=[0.5, 0.6]), "initial sums to 1.1"),
        (dict(initial=[1.5, -0.5]), "negative"),
        (dict(initial=[1]), "each of the 2 modes"),
        (dict(F=[1, 2, 3]), "each of the 2 modes"),
        (dict(F=np.eye(2)), r"write \[F\] \* 2"),
        (dict(F=[np.eye(2)] * 2, G=np.eye(2)), "one matrix or a column for each mode"),
        (dict(F=np.ones((2, 5, 1, 1))), "Time must come before the mode"),
        (dict(F=np.ones((5, 2, 1, 1)), H=np.ones((4, 2, 1, 1))), "time axes differ"),
        (dict(H=np.ones((2, 1, 3))), "each mode's H is 1 x 3"),
        (dict(H=np.ones((2, 2, 1))), "each mode's D is 1 x 1"),
        (dict(D=[1j, 1]), "complex"),
        (dict(G=[]), "G has shape"),
    ],
)
def test_bad_systems(change, message):
    with pytest.raises(ka.ModelError, match=message):
        ka.JumpSystem(**GOOD | change)


@pytest.mark.parametrize("run", [ka.jump_filter, ka.imm_filter])
@pytest.mark.parametrize(
    ("system", "prior", "message"),
    [
        (SYSTEM, ka.Prior.diffuse(1), "diffuse.*second moment"),
        (SYSTEM, [PRIOR] * 3, "one for each of the 2 modes"),
        (SYSTEM, ka.Prior([0, 0], np.eye(2)), "prior has 2 states"),
        (ka.StateSpace(1, 1, 1, 1), PRIOR, "must be a ka.JumpSystem"),
        (ka.structured(SYSTEM, 1, 5), PRIOR, "time axis of length 5, but y has 3"),
    ],
)
def test_bad_problems(run, system, prior, message):
    with pytest.raises(ka.ModelError, match=message):
        run(system, [1, 2, 3], prior)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(form="squareroot"), "Did you mean 'square_root'"),
        (dict(unstructured=True), "belongs to the fast form"),
        (dict(psi=1), "belongs to the fast form"),
        (dict(affine="no"), "True or False"),
        (dict(form="fast", psi=np.eye(2)), "psi is 2 x 2"),
        (dict(form="fast"), "transition varies"),
    ],
)
def test_bad_options(options, message):
    system = ka.JumpSystem(**GOOD | dict(transition=[np.eye(2), GOOD["transition"]]))
    with pytest.raises(ka.ModelError, match=message):
        ka.jump_filter(system, [1, 2], PRIOR, **options)
