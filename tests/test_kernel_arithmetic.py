"""Multiples, sums and products of kernels; a length per axis; scikit-learn's kernels."""

import pickle

import numpy as np
import pytest
from references import reference, relative, sphere
from scipy.spatial.distance import cdist

import sixlr
from sixlr import kernels

A, B, WAVE = kernels.Gaussian(0.4), kernels.Matern(1.5, 0.2), kernels.Helmholtz3D(2)
EXPRESSIONS = [
    lambda a, b, w: np.float64(3) * a,
    lambda a, b, w: a / 4 - b * 2,
    lambda a, b, w: -(a + b) * (a - 0.5 * b),
    lambda a, b, w: sum([a, b, a]),
    lambda a, b, w: (1 + 2j) * w,
    lambda a, b, w: 1j * a + w * b,
]


@pytest.mark.parametrize("store", [False, True])
@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_arithmetic_is_entry_by_entry(expression, store, rng):
    x, v = sphere(900), rng.normal(size=900) + 1j
    kernel, exact = expression(A, B, WAVE), expression(*(reference(k)(x, x) for k in (A, B, WAVE)))
    assert relative(kernel(x), exact) < 1e-14
    matrix = pickle.loads(pickle.dumps(sixlr.hierarchical(kernel, x, tol=1e-9, store=store)))
    assert matrix.dtype == exact.dtype
    assert relative(matrix.toarray(), exact) < 1e-9
    assert relative(matrix @ v, matrix.toarray() @ v) < 1e-13
    assert relative(matrix.with_diagonal(500).factorize().solve(exact @ v + 500 * v), v) < 1e-8
    assert pickle.loads(pickle.dumps(kernel)) == kernel


def test_a_combination_holds_no_entries(rng):
    x = rng.random((6000, 2))
    plain = sixlr.hierarchical(B, x)
    assert sixlr.hierarchical(4 * B, x).blocks() == plain.blocks()
    assert sixlr.hierarchical(B * kernels.Gaussian(3) + 0.1 * B, x).nbytes < 1.5 * plain.nbytes


def test_sums_keep_normals_and_components():
    x = sphere(300)
    layer = sixlr.Quadrature(x + 3, np.ones(300), np.arange(0, 301, 2), x)
    laplace, stokes, kelvin = kernels.Laplace3D(), kernels.Stokes(), kernels.Kelvin(1, 0.3)
    block = sixlr.low_rank(WAVE - 2 * laplace, x, layer, 1e-9)
    assert relative(block.toarray(), WAVE(x, layer) - 2 * laplace(x, layer)) < 1e-9
    matrix = sixlr.hierarchical(2 * stokes + kelvin, x, tol=1e-9)
    exact = 2 * reference(stokes)(x, x) + reference(kelvin)(x, x)
    assert relative(matrix @ x.ravel(), exact @ x.ravel()) < 1e-8


def test_a_narrow_term_under_a_wide_one_is_not_missed(rng):
    x = rng.standard_t(2, size=(3000, 2))
    narrow, wide = kernels.Gaussian(0.03), kernels.Gaussian(30)
    exact = reference(narrow)(x, x) + 1e-3 * reference(wide)(x, x)
    assert relative(sixlr.hierarchical(narrow + 1e-3 * wide, x, tol=1e-9).toarray(), exact) < 1e-9


def test_a_difference_may_vanish(rng):
    assert not sixlr.hierarchical(A - A, rng.random((2000, 2))).toarray().any()


@pytest.mark.parametrize("kind", [kernels.Gaussian, kernels.Exponential])
def test_the_tree_follows_the_lengths(kind, rng):
    unit, lengths = rng.random((3000, 2)), np.array([2.0**-3, 2.0**20])
    x, kernel = unit * lengths, kind(0.25 * lengths)
    matrix = sixlr.hierarchical(kernel, x, tol=1e-8)
    assert relative(matrix.toarray(), reference(kind(0.25))(unit, unit)) < 1e-8
    assert matrix.blocks() == sixlr.hierarchical(kind(0.25), unit, tol=1e-8).blocks()
    block = sixlr.low_rank(kernel, x, x + 1.2 * lengths, 1e-8)
    assert relative(block.toarray(), reference(kind(0.25))(unit, unit + 1.2)) < 1e-8


def test_far_offsets_cost_no_digits(rng):
    x = rng.integers(0, 1000, (50, 2)).astype(float)
    exact = np.exp(-cdist(x / [700, 300], x / [700, 300]))
    assert relative(kernels.Exponential([700, 300])(x + 2.0**40), exact) < 1e-15


def test_lengths_are_copied():
    lengths = [1.0, 2.0]
    kernel = kernels.Matern(2.5, lengths)
    lengths[0] = 9
    assert {kernel} == {kernels.Matern(2.5, np.array([1, 2]))}


def nested():
    kernel = A
    for _ in range(40):
        kernel = kernel * A + B


@pytest.mark.parametrize(
    ("make", "kind", "words"),
    [
        (lambda: A + 1, TypeError, "diagonal="),
        (lambda: A + cdist, TypeError, "only built-in and Radial"),
        (lambda: 2 * kernels.Function(cdist), TypeError, "only built-in and Radial"),
        (lambda: np.ones(3) * A, TypeError, "only built-in and Radial"),
        (lambda: A / B, TypeError, "only by a number"),
        (lambda: np.inf * A, ValueError, "must be finite"),
        (lambda: A + kernels.Stokes(), ValueError, "1 and 3 components"),
        (lambda: kernels.Stokes() * kernels.Stokes(), ValueError, "only scalar"),
        (
            lambda: kernels.Gaussian([1, 2]) * kernels.Gaussian([1, 2, 3]),
            ValueError,
            "2 and 3 axes",
        ),
        (lambda: kernels.Gaussian([1, 2])(np.ones((4, 3))), ValueError, "length has 2 values"),
        (lambda: kernels.Gaussian([1, 0]), ValueError, "length must be positive"),
        (lambda: kernels.Gaussian([]), ValueError, "length"),
        (lambda: kernels.Gaussian([[1, 2]]), ValueError, "length must be a flat"),
        (lambda: kernels.Matern(np.inf), ValueError, "Gaussian"),
        (lambda: kernels.Radial(3), TypeError, "callable"),
        (lambda: kernels.Radial(np.exp, -1), ValueError, "length"),
        (lambda: kernels.Radial(np.exp, at_zero=np.nan), ValueError, "at_zero"),
        (lambda: (1e200 * A * (1e200 * B))([0.0]), ValueError, "infinite"),
        (nested, ValueError, "levels"),
    ],
)
def test_bad_combinations_are_named(make, kind, words):
    with pytest.raises(kind, match=words):
        make()


def test_scikit_learns_white_noise_is_kept(rng):
    theirs = pytest.importorskip("sklearn.gaussian_process.kernels")
    kernel, x = 2 * (theirs.RBF(0.2) + theirs.WhiteKernel(0.05)), rng.random((1500, 2))
    for given in kernel, kernels.Function(kernel):
        matrix = sixlr.hierarchical(given, x, tol=1e-10)
        logarithm = np.linalg.slogdet(kernel(x))[1]
        assert matrix.factorize().slogdet()[1] == pytest.approx(logarithm, abs=1e-4)
    assert relative(matrix.with_diagonal(1).toarray(), kernel(x) + np.eye(1500)) < 1e-10
    assert relative(sixlr.hierarchical(kernel, x, x, 1e-10).toarray(), kernel(x, x)) < 1e-10
    assert relative(kernels.Gaussian(0.3)(x), theirs.RBF(0.3 / np.sqrt(2))(x)) < 1e-14
    assert relative(kernels.Matern(0.8, [1, 2])(x), theirs.Matern([1, 2], nu=0.8)(x)) < 1e-12


def test_each_step_of_a_long_sum_makes_only_its_new_term(monkeypatch):
    terms, made, make = [kernels.Gaussian(1 + k) for k in range(5000)], [], kernels.Gaussian._make
    monkeypatch.setattr(kernels.Gaussian, "_make", lambda self: made.append(1) or make(self))
    with pytest.raises(ValueError, match="up to 4096"):
        sum(terms)
    assert len(made) <= 5000
