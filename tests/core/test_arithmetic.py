import math
import operator
import pickle
import random
from fractions import Fraction

import kalman_arrays as ka
import numpy as np
import pytest
from apytypes import APyFixed, APyFloat, OverflowMode, QuantizationMode
from kalman_arrays.arithmetic import MachineArray, floats

OPERATIONS = [operator.add, operator.sub, operator.mul, operator.truediv]
ROUNDINGS = {
    "nearest": QuantizationMode.TIES_EVEN,
    "truncate": QuantizationMode.TO_NEG,
    "toward_zero": QuantizationMode.TO_ZERO,
}
OVERFLOWS = {"saturate": OverflowMode.SAT, "wrap": OverflowMode.WRAP}


def random_word(rng, word):
    size = rng.randint(1, word)
    return rng.randrange(-(1 << (size - 1)), 1 << (size - 1))


def peer_number(raw, fixed):
    return APyFixed(raw % (1 << fixed.word), bits=fixed.word, frac_bits=fixed.fraction)


def peer_cast(number, fixed):
    # Round first and limit afterwards, each in a cast of its own.
    whole = number.cast(int_bits=400, frac_bits=400).cast(400, fixed.fraction, ROUNDINGS[fixed.rounding])
    return whole.cast(fixed.word - fixed.fraction, fixed.fraction, overflow=OVERFLOWS[fixed.overflow])


@pytest.mark.parametrize("word", range(2, 65))
def test_fixed_point_is_bit_exact_against_apytypes(word):
    rng = random.Random(word)
    for _ in range(60):
        fixed = ka.Fixed(
            word, rng.randint(-2, word + 2), rng.choice(list(ROUNDINGS)), rng.choice(list(OVERFLOWS))
        )
        a, b = random_word(rng, word), random_word(rng, word) or 1
        long = peer_number(a, fixed).cast(int_bits=80, frac_bits=300)
        for operation in OPERATIONS:
            ours = operation(MachineArray(a, fixed), MachineArray(b, fixed))
            assert (
                ours.raw % (1 << word) == peer_cast(operation(long, peer_number(b, fixed)), fixed).to_bits()
            )
        value = rng.uniform(-1.5, 1.5) * fixed.smallest
        expected = peer_cast(APyFixed.from_float(value, int_bits=100, frac_bits=200), fixed)
        assert fixed.array(value).raw % (1 << word) == expected.to_bits()


@pytest.mark.parametrize("accumulator", ["narrow", "wide"])
@pytest.mark.parametrize("word", [2, 7, 16, 33, 64])
def test_dot_products_are_bit_exact_against_apytypes(word, accumulator):
    rng, fixed = random.Random(word), ka.Fixed(word, word // 2, accumulator=accumulator)
    cast = (lambda x: peer_cast(x, fixed)) if accumulator == "narrow" else (lambda x: x)
    for _ in range(40):
        a, b = ([random_word(rng, word) for _ in range(4)] for _ in range(2))
        total = peer_number(0, fixed)
        for x, y in zip(a, b, strict=True):
            total = cast(total + cast(peer_number(x, fixed) * peer_number(y, fixed)))
        ours = MachineArray(np.array(a, dtype=object), fixed) @ MachineArray(np.array(b, dtype=object), fixed)
        assert ours.raw % (1 << word) == peer_cast(total, fixed).to_bits()


@pytest.mark.parametrize(
    "options", [dict(fraction=0), dict(fraction=31), dict(step=0.002), dict(fraction=-1)]
)
def test_fixed_point_roots_are_correctly_rounded(options):
    rng, half = random.Random(0), Fraction(1, 2)
    step = Fraction(1, 500) if "step" in options else Fraction(2) ** -options["fraction"]
    for raw in [*range(50), *(abs(random_word(rng, 63)) for _ in range(200))]:
        near = np.sqrt(MachineArray(raw, ka.Fixed(64, **options))).raw
        low = np.sqrt(MachineArray(raw, ka.Fixed(64, **options, rounding="truncate"))).raw
        assert max(near - half, 0) ** 2 <= raw / step <= (near + half) ** 2
        assert low**2 <= raw / step < (low + 1) ** 2


@pytest.mark.parametrize(
    ("ours", "kind", "bits"),
    [
        (ka.Float(11, 5), np.float16, np.uint16),
        (ka.Float(24), np.float32, np.uint32),
        (ka.Float(53, 11), float, np.uint64),
    ],
)
def test_floating_point_is_bit_exact_against_numpy(ours, kind, bits):
    rng = np.random.default_rng(0)
    patterns = rng.integers(0, np.iinfo(bits).max, (2, 4000), dtype=bits).view(kind)
    special = np.array(
        [0.0, -0.0, 1.0, np.inf, np.finfo(kind).max, np.finfo(kind).smallest_subnormal], dtype=kind
    )
    pairs = np.reshape(np.meshgrid(special, special), (2, -1))
    a, b = np.hstack([patterns, rng.normal(size=(2, 4000)).astype(kind), pairs])
    with np.errstate(all="ignore"):
        for operation in [*OPERATIONS, lambda x, _: np.sqrt(abs(x))]:
            found, expected = floats(operation(ours.array(a), ours.array(b))), operation(a, b).astype(float)
            np.testing.assert_array_equal(found, expected)
            assert (np.signbit(found) == np.signbit(expected))[~np.isnan(expected)].all()
        doubles = rng.normal(size=4000) * 2.0 ** rng.integers(-160, 140, 4000)
        np.testing.assert_array_equal(floats(ours.array(doubles)), doubles.astype(kind))


@pytest.mark.parametrize("precision", range(2, 54))
def test_floating_point_is_bit_exact_against_apytypes(precision):
    rng = random.Random(precision)
    for _ in range(150):
        exponent_bits = rng.randint(4, 11)
        values = [rng.uniform(-4, 4) * 2.0 ** rng.randint(-3, 3) for _ in range(2)]
        a, b = ka.Float(precision, exponent_bits).array(values)
        x, y = (APyFloat.from_float(value, exponent_bits, precision - 1) for value in values)
        for operation in OPERATIONS:
            np.testing.assert_equal(float(operation(a, b)), float(operation(x, y)))


def test_rounding_twice_does_not_mislead_a_wide_format():
    # The sum is just above a tie, but its nearest double is exactly the tie.
    total = ka.Float(40).array(1.0) + (2.0**-40 + 2.0**-70)
    assert float(total) == 1 + 2.0**-39


def test_a_decimal_step():
    fixed = ka.Fixed(16, step=0.002)
    assert (fixed.smallest, fixed.largest) == (-65.536, 65.534)
    assert (fixed.array([1.234, 70]) * 0.5).raw.tolist() == [308, 16384]


def test_events_and_counts():
    fixed = ka.Fixed(8, 4, overflow="wrap")
    with ka.Tally() as tally:
        quotient = fixed.array([1, -1, 0]) / 0
        tally.step = 1
        fixed.array(np.full((2, 3), 2.0)) @ np.full((3, 4), 2.0)
    assert floats(quotient).tolist() == [fixed.largest, fixed.smallest, 0]
    assert tally.operations == {"divide": 3, "multiply": 24, "add": 16}
    assert [(e.step, e.kind, e.count) for e in tally.events] == [
        (None, "division by zero", 3),
        (1, "overflow", 8),
    ]
    assert "/ 0" in tally.events[0].detail


@pytest.mark.parametrize("arithmetic", [ka.Fixed(8, 4), ka.Float(8), ka.Exact(30)], ids=repr)
def test_a_negative_root_is_a_breakdown(arithmetic):
    with pytest.raises(ka.Breakdown, match="negative"):
        np.sqrt(arithmetic.array([1.0, -1.0]))


@pytest.mark.parametrize("arithmetic", [ka.Fixed(32, 16), ka.Float(24), ka.Exact(30)], ids=repr)
def test_numpy_functions_keep_the_format(arithmetic):
    A = np.array([[1.0, 2.0], [-3.0, 4.0]])
    for function in [
        lambda M: np.block([[M, np.eye(2)], [np.zeros((2, 2)), M.T]]),
        lambda M: np.diag(np.diag(M)) + np.tril(M),
        lambda M: np.kron(A, M) - 1,
        lambda M: np.outer(M[0], M[:, 1]) ** 2,
        lambda M: np.trace(M) * np.sum(M, axis=0) / M.sum(),
        lambda M: A @ np.where(M > 0, M, 0.5) @ A[0],
        lambda M: np.float64(2) * np.hstack([M[0], M[1, 1]]),
    ]:
        result = function(arithmetic.array(A))
        assert result.arithmetic == arithmetic
        np.testing.assert_array_equal(floats(result), function(A))
    assert pickle.loads(pickle.dumps(arithmetic)) == arithmetic


def test_nothing_slips_into_float64_unnoticed():
    A = ka.Fixed(8, 4).array(np.eye(2))
    for function in (np.linalg.inv, np.exp, np.mean):
        with pytest.raises(TypeError, match="would compute in float64"):
            function(A)
    with pytest.raises(ka.ModelError, match="Float"):
        A + ka.Float(8).array(1)


@pytest.mark.parametrize("arithmetic", [ka.Fixed(14, 8), ka.Float(9), ka.Exact(30), ka.FLOAT64], ids=repr)
def test_a_students_own_filter_runs_in_any_arithmetic(arithmetic):
    model, prior = ka.StateSpace(0.9, 1.5, 0.3, 0.7), ka.Prior(0, 2)
    y = ka.simulate(model, prior, 20, seed=0).y
    F, H, Q, R, x, P = map(arithmetic.array, (model.F, model.H, model.Q, model.R, prior.mean, prior.cov))
    means = []
    for measured in y:
        K = ka.linalg.solve(H @ P @ H.T + R, H @ P).T
        x, P = x + K @ (measured - H @ x), P - K @ (H @ P)
        means.append(np.asarray(x, dtype=float))
        x, P = F @ x, F @ P @ F.T + Q
    ours = ka.kalman_filter(model, y, prior, form="conventional", arithmetic=arithmetic)
    np.testing.assert_allclose(means, ours.mean, rtol=1e-13)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ka.Fixed(1, 0), "word is 1"),
        (lambda: ka.Fixed(8), "either fraction"),
        (lambda: ka.Fixed(8, 2, step=0.1), "not both"),
        (lambda: ka.Fixed(8, step=-1), "step is -1"),
        (lambda: ka.Fixed(8, 2.5), "fraction is 2.5"),
        (lambda: ka.Fixed(8, 2, rounding="neerest"), "Did you mean 'nearest'"),
        (lambda: ka.Fixed(8, 2).array([math.nan]), "NaN"),
        (lambda: ka.Fixed(8, 2).array(["1"]), "real numbers"),
        (lambda: ka.Float(54), "precision is 54"),
        (lambda: ka.Exact(0), "digits is 0"),
    ],
)
def test_bad_formats_are_refused(make, message):
    with pytest.raises(ka.ModelError, match=message):
        make()
