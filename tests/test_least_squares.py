"""`lstsq`, against dense LAPACK."""

import numpy as np
import pytest
from references import reference, relative, sphere
from test_solve import normal, scattered

import sixlr
from sixlr import kernels


def survey(m, n, depth=0.05):
    x, y = scattered(m), np.random.default_rng(2).random((n, 2))
    return np.c_[x, np.zeros(m)], np.c_[y, np.full(n, -depth)]


def damped(dense, b, damp):
    stacked = np.vstack([dense, damp * np.eye(dense.shape[1])])
    sides = np.r_[b, np.zeros((dense.shape[1], *b.shape[1:]))]
    return np.linalg.lstsq(stacked, sides, rcond=None)[0]


@pytest.mark.parametrize("shape", [(1200, 500), (500, 1200), (700, 700)])
@pytest.mark.parametrize("kernel", [kernels.InverseDistance(), kernels.Helmholtz3D(6)], ids=repr)
@pytest.mark.parametrize("damp", [1e3, 0.1, 1e-3])
def test_any_shape_and_damping(shape, kernel, damp, rng):
    x, y = survey(*shape)
    dense, b = reference(kernel)(x, y), normal(rng, (shape[0], 2), complex)
    found = sixlr.hierarchical(kernel, x, y, 1e-11).lstsq(b, damp, 1e-10)
    assert relative(found, damped(dense, b, damp)) < 1e-4


@pytest.mark.parametrize("tol", [1e-6, 1e-12])
@pytest.mark.parametrize("shape", [(1500, 300), (300, 1500)])
def test_without_damping_it_is_the_least_norm_solution(shape, tol, rng):
    x, y, kernel = sphere(shape[0]), 0.9 * sphere(shape[1]), kernels.InverseDistance()
    dense, b = reference(kernel)(x, y), normal(rng, shape[0])
    found = sixlr.hierarchical(kernel, x, y, tol).lstsq(b)
    assert relative(found, np.linalg.lstsq(dense, b, rcond=None)[0]) < max(100 * tol, 1e-6)


def test_a_matrix_of_low_numerical_rank_fits_smooth_data():
    (x, y), kernel = survey(1000, 600, depth=0.5), kernels.InverseDistance()
    b = np.sin(2 * x[:, 0] + x[:, 1])
    found = sixlr.hierarchical(kernel, x, y, 1e-10).lstsq(b)
    assert relative(reference(kernel)(x, y) @ found, b) < 1e-5


def test_its_work_is_kept_and_counted(rng):
    A = sixlr.hierarchical(kernels.InverseDistance(), *survey(1200, 500), 1e-9)
    b = normal(rng, 1200)
    size, first = A.nbytes, A.lstsq(b, 0.1)
    kept = A.nbytes
    assert kept > size
    assert relative(A.lstsq(b, 0.1), first) < 1e-5
    assert A.nbytes == kept


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (1, 1), (2, 1)])
def test_tiny_matrices(shape):
    x, y = survey(*shape)
    A, b = sixlr.hierarchical(kernels.InverseDistance(), x, y), np.ones(shape[0])
    assert A.lstsq(b, 0.5) == pytest.approx(damped(A.toarray(), b, 0.5))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((np.ones(2),), ValueError, "b must have shape"),
        (([1, np.nan, 1],), ValueError, "b must be finite"),
        ((np.ones(3), -1), ValueError, "damp"),
        ((np.ones(3), np.inf), ValueError, "damp"),
        ((np.ones(3), "some"), TypeError, "damp"),
        ((np.ones(3), 0, 0), ValueError, "tol"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        sixlr.hierarchical(kernels.Exponential(), [0.0, 1, 2], [0.0, 1]).lstsq(*arguments)
