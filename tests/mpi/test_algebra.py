"""Kernels and operators that are put together, split among the ranks."""

import numpy as np
import pytest
import scipy.sparse as sparse
from ranks import COMM, SPLITS, expect_matrix, gathered, own_slice
from references import any_matern, relative, spherical
from scipy.spatial.distance import cdist

import sixlr
import sixlr.mpi
from sixlr import kernels


@pytest.mark.parametrize("split", SPLITS)
def test_made_kernels(split, rng):
    x, part = rng.random((1500, 2)), own_slice(1500, split)
    x[-1] = x[0] + 1e-13  # The closest pair lies across ranks.
    x[:, 1] *= 1000
    t = cdist(x / [1, 1000], x / [1, 1000])
    singular = kernels.Radial(lambda r: np.exp(1j * r) * np.log(r), [1, 1000], at_zero=0)
    for kernel, dense in [
        (2 * kernels.Matern(1, [0.2, 200]), 2 * any_matern(1, t / 0.2)),
        (kernels.Radial(spherical, [0.2, 200]), spherical(t / 0.2)),
        (singular * kernels.Gaussian([1, 1000]), np.exp(1j * t - t * t) * np.log(t + (t == 0))),
    ]:
        expect_matrix(sixlr.mpi.hierarchical(kernel, x[part], tol=1e-5), dense, 1e-5, part)


def test_a_function_that_fails_on_one_rank_is_raised_on_all(rng):
    def f(t):
        if COMM.rank == COMM.size - 1 and len(t) > 100:
            raise KeyError("table")
        return t

    with pytest.raises(KeyError, match="table"):
        sixlr.mpi.hierarchical(kernels.Radial(f), rng.random((500, 2))[own_slice(500)])


@pytest.mark.parametrize("split", SPLITS)
def test_arithmetic_and_the_diagonal(split, rng):
    x, part, d = rng.random((600, 2)), own_slice(600, split), rng.random(600)
    added = sparse.csr_array(sparse.random(600, 600, 0.01, random_state=rng) + sparse.eye(600))
    a = sixlr.mpi.hierarchical(
        kernels.Exponential(), x[part], tol=1e-10, diagonal=d[part], correction=added[part]
    )
    dense = np.exp(-cdist(x, x)) + np.diag(d) + added.toarray()
    assert relative(gathered(a.diagonal()), dense.diagonal()) < 1e-14
    expect_matrix(
        2j * a - a.T @ (-a + a.H * 3), 2j * dense - dense.T @ (3 * dense.T - dense), 1e-9, part
    )


def test_an_operator_may_be_updated_in_a_long_loop(rng):
    x, part = rng.random((20, 2)), own_slice(20)
    made = a = sixlr.mpi.hierarchical(kernels.Exponential(), x[part], tol=1e-12)
    exact = dense = np.exp(-cdist(x, x))
    for _ in range(300):
        made, exact = (0.01j * (made @ a)).H + a, (0.01j * exact @ dense).conj().T + dense
    assert relative(gathered(made @ x[part]), exact @ x) < 1e-10


def test_scikit_learns_white_noise(rng):
    theirs = pytest.importorskip("sklearn.gaussian_process.kernels")
    kernel, x, part = (
        theirs.RBF(0.3) + theirs.WhiteKernel(0.5),
        rng.random((500, 2)),
        own_slice(500),
    )
    expect_matrix(sixlr.mpi.hierarchical(kernel, x[part], tol=1e-8), kernel(x), 1e-8, part)
