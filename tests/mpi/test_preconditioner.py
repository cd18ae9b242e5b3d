"""The sparse inverse factor across the ranks, as a preconditioner of SciPy's GMRES."""

import numpy as np
import pytest
import scipy.sparse as sparse
from ranks import gathered, own_slice
from references import entries_of, inverse_distance, reference, relative, sphere
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.special import xlogy

import sixlr
import sixlr.mpi
from sixlr import kernels

N = 2000


def expect_few_iterations(matrix, dense, part, most):
    """Every rank runs the same iteration on the whole vectors."""
    inverse, b = matrix.preconditioner(), np.cos(np.arange(len(dense)))
    for ours, exact in [(inverse, dense), (inverse.T, dense.T)]:

        def solve(v, ours=ours):
            return gathered(ours @ v[part])

        both = LinearOperator(exact.shape, lambda v, a=exact: a @ solve(v), dtype=exact.dtype)
        y, _ = gmres(both, b, atol=0, restart=most, maxiter=1)
        assert relative(exact @ solve(y), b) < 2e-5


@pytest.mark.parametrize("way", ["diagonal", "correction", "near", "function and near"])
def test_a_first_kind_equation(way, rng):
    x, part = rng.permutation(sphere(N)), own_slice(N, "first empty")
    dense, kernel = inverse_distance(x, x), kernels.InverseDistance()
    close = sparse.csr_array(0.2 * dense * (dense > 10) * (1 + x[:, :1]) + np.sqrt(N) * np.eye(N))
    added = np.sqrt(N) * np.eye(N) if way == "diagonal" else close.toarray()
    options = {
        "diagonal": {"diagonal": np.sqrt(N)},
        "correction": {"correction": close[part] if part.stop > part.start else None},
    }.get(way, {"near": entries_of(dense + added)})
    is_native = way != "function and near"
    matrix = sixlr.mpi.hierarchical(kernel if is_native else inverse_distance, x[part], **options)
    expect_few_iterations(matrix, dense + added, part, 12 if is_native else 30)


def test_a_covariance_and_a_growing_kernel(rng):
    x, part = rng.random((N, 2)), own_slice(N)
    matrix = sixlr.mpi.hierarchical(kernels.Exponential(0.3), x[part], tol=1e-9)
    expect_few_iterations(matrix, reference(kernels.Exponential(0.3))(x, x), part, 15)
    thin_plate = kernels.Radial(lambda r: xlogy(r * r, r))
    matrix = sixlr.mpi.hierarchical(thin_plate, x[part], tol=1e-11)
    expect_few_iterations(matrix, thin_plate(x), part, 25)


def test_a_wave_with_derivatives():
    x, part, kernel = sphere(N), own_slice(N, "even"), kernels.Helmholtz3D(4)

    def layer(points):
        return sixlr.Quadrature(points, np.ones(len(points)), np.arange(len(points) + 1), points)

    matrix = sixlr.mpi.hierarchical(kernel, x[part], layer(x[part]), diagonal=80j)
    expect_few_iterations(matrix, kernel(x, layer(x)) + 80j * np.eye(N), part, 20)
