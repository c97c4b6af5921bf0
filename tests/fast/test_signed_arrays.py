"""Hyperbolic rotations, J-orthogonal triangularisation and signed factors, against their definitions."""

from fractions import Fraction

import kalman_arrays as ka
import numpy as np
import pytest
from kalman_arrays.linalg.hyperbolic import ROTATIONS, hyperbolic_rotation, j_trace, j_triangularise
from kalman_arrays.linalg.signed import compress, signed_factor

ARITHMETICS = [(ka.FLOAT64, 1e-12), (ka.Exact(30), 1e-13), (ka.Float(24), 1e-4), (ka.Fixed(24, 16), 5e-3)]
SIGNS = np.array([1, 1, 1, -1, 1, -1, 1, -1, 1.0])


def gram(L, signs):
    L = np.asarray(L, dtype=float)
    return (L * signs) @ L.T


def definite_array(seed):
    pre = np.random.default_rng(seed).uniform(-0.5, 0.5, (5, 9))
    pre[:3, :3] -= 3 * np.eye(3)
    return pre


@pytest.mark.parametrize("rotation", ROTATIONS)
@pytest.mark.parametrize(("arithmetic", "tolerance"), ARITHMETICS)
def test_the_post_array_holds_the_cholesky_factor_and_keeps_the_product(arithmetic, tolerance, rotation):
    for seed in range(3):
        pre = definite_array(seed)
        post = np.asarray(j_triangularise(arithmetic.array(pre), SIGNS, 3, rotation), dtype=float)
        M = gram(pre, SIGNS)
        assert not np.triu(post[:3], 1).any()
        np.testing.assert_allclose(post[:3, :3], np.linalg.cholesky(M[:3, :3]), atol=tolerance)
        np.testing.assert_allclose(gram(post, SIGNS), M, atol=tolerance)


def test_a_trace_is_a_chain_of_j_orthogonal_moves_with_one_hyperbolic_move_a_row():
    array = definite_array(0)
    moves = j_trace(array, SIGNS, 3)
    for move in moves:
        np.testing.assert_allclose(gram(move.theta, SIGNS), np.diag(SIGNS), atol=1e-14)
        np.testing.assert_allclose(array @ move.theta, move.array, atol=1e-14)
        array = move.array
    assert [move.row for move in moves if len(set(SIGNS[list(move.columns)])) == 2] == [0, 1, 2]
    assert not np.triu(array[:3], 1).any()


@pytest.mark.parametrize("rotation", ROTATIONS)
@pytest.mark.parametrize("row", [[3, 5], [3, -3], [0, 1]])
def test_a_rotation_that_does_not_exist_is_a_breakdown(row, rotation):
    for arithmetic in (ka.FLOAT64, ka.Fixed(12, 6)):
        with pytest.raises(ka.Breakdown, match="hyperbolic"):
            hyperbolic_rotation(arithmetic.array([row]), rotation)


def test_only_the_direct_rotation_loses_digits_near_breakdown():
    rng, rho = np.random.default_rng(0), 1 - 1e-12
    y = rng.uniform(0.5, 1, 50)
    pre = np.vstack([[1, rho], np.column_stack([rho * y + 1e-6 * rng.uniform(-1, 1, 50), y])])

    def squares(array):
        return np.array([Fraction(x) ** 2 - Fraction(y) ** 2 for x, y in array])

    residual = {name: abs(squares(hyperbolic_rotation(pre, name)) - squares(pre)).max() for name in ROTATIONS}
    assert residual["direct"] > 1e-12
    assert max(residual["mixed"], residual["orthogonal_diagonal"]) < 2e-15


@pytest.mark.parametrize(
    ("signs", "rows", "rotation", "message"),
    [
        ([1], 1, "mixed", "each of 2 columns"),
        ([1, 0], 1, "mixed", "must hold"),
        ([-1, 1], 1, "mixed", "pivot columns"),
        ([1, -1], 2, "mixed", "rows is 2"),
        ([1, -1], 1, "mixd", "Did you mean 'mixed'"),
    ],
)
def test_bad_arguments_are_named(signs, rows, rotation, message):
    with pytest.raises(ka.ModelError, match=message):
        j_triangularise([[5, 3]], signs, rows, rotation)


@pytest.mark.parametrize("seed", range(5))
def test_rank_and_signs_do_not_depend_on_units(seed):
    rng = np.random.default_rng(seed)
    thin, units = rng.standard_normal((6, 3)), 10.0 ** rng.integers(-12, 13, (6, 1))
    M = gram(thin, [1, -1, -1])
    wide, wide_signs = np.hstack([2 * thin, thin, thin, thin]), [1, -1, -1] + [-1, 1, 1] * 3
    for L, signs in (signed_factor(units * M * units.T), compress(units * wide, wide_signs)):
        assert signs.tolist() == [1, -1, -1]
        np.testing.assert_allclose(gram(L / units, signs), M, atol=1e-11)


def test_a_scale_drops_what_rounding_left_of_a_subtraction():
    M = np.diag([1e-20, -1e-17])
    assert signed_factor(M)[1].tolist() == [1, -1]
    assert signed_factor(M, scale=[1e-10, 1])[1].tolist() == [1]


@pytest.mark.parametrize(("arithmetic", "tolerance"), ARITHMETICS)
def test_compression_keeps_the_product_in_every_arithmetic(arithmetic, tolerance):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        wide, wide_signs = rng.uniform(-1, 1, (4, 9)), rng.choice([-1.0, 1.0], 9)
        L, signs = compress(arithmetic.array(wide), wide_signs)
        assert type(L) is type(arithmetic.zeros(1))
        assert signs.tolist() == np.sign(np.linalg.eigvalsh(gram(wide, wide_signs)))[::-1].tolist()
        np.testing.assert_allclose(gram(L, signs), gram(wide, wide_signs), atol=tolerance)


@pytest.mark.parametrize(("arithmetic", "tolerance"), ARITHMETICS)
def test_compression_cancels_columns_and_copes_with_a_zero_diagonal(arithmetic, tolerance):
    L, signs = compress(arithmetic.array([[1, 1], [2, 2]]), [1, -1])
    assert L.shape == (2, 0)
    assert not signs.size
    L, signs = compress(arithmetic.array([[1, 1, 0.5, 0.5], [1, -1, 0, 0], [0, 0, 1, 1]]), [1, -1, 1, -1])
    assert signs.tolist() == [1, -1]
    np.testing.assert_allclose(gram(L, signs), [[0, 2, 0], [2, 0, 0], [0, 0, 0]], atol=tolerance)
