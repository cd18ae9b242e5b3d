"""Stokes, Kelvin and Maxwell, which have three unknowns per point."""

import numpy as np
import pytest
from references import reference, relative, svd_rank
from surfaces import assemble, at_centroids, centroids, panels, plate, torus_patch

import sixlr
from sixlr import kernels

X, Y = centroids(*torus_patch(0, cells=9)), centroids(*torus_patch(1.6, cells=8))

each_kernel = pytest.mark.parametrize(
    "kernel",
    [kernels.Stokes(0.7), kernels.Kelvin(2, 0.3), kernels.Maxwell(2), kernels.Maxwell(1 + 0.5j)],
    ids=repr,
)


@each_kernel
def test_values_are_interleaved_by_point_and_zero_where_points_coincide(kernel):
    assert relative(kernel(X, Y), reference(kernel)(X, Y)) < 1e-14
    assert relative(kernel(X, X), reference(kernel)(X, X)) < 1e-14
    np.testing.assert_array_equal(kernel(X[:1], X[:1]), np.zeros((3, 3)))


def test_stokes_drag_on_a_sphere():
    """A uniform traction of total 6 pi viscosity moves the unit sphere's inside at unit speed."""
    heights, weights = np.polynomial.legendre.leggauss(20)
    z, angle = (grid.ravel() for grid in np.meshgrid(heights, np.arange(40) * np.pi / 20))
    points = np.c_[np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]
    mean = sixlr.Quadrature(points, np.tile(weights, 40) / 80, [0, len(points)])
    velocity = kernels.Stokes(0.7)([[0.1, -0.2, 0.3]], mean) * 6 * np.pi * 0.7
    np.testing.assert_allclose(velocity, np.eye(3), atol=1e-10)


def test_kelvin_solves_naviers_equation():
    poisson, step = 0.3, 1e-3
    kernel, at, shifts = kernels.Kelvin(2, poisson), np.array([0.6, -0.5, 0.8]), step * np.eye(3)

    def second_derivative(a, b):
        corners = kernel([at + a + b, at + a - b, at - a + b, at - a - b], np.zeros((1, 3)))
        return np.tensordot([1, -1, -1, 1], corners.reshape(4, 3, 3), 1) / (4 * step**2)

    hessian = np.array([[second_derivative(a, b) for b in shifts] for a in shifts])
    laplacian, grad_div = np.einsum("aaij->ij", hessian), np.einsum("iaaj->ij", hessian)
    assert relative(-grad_div / (1 - 2 * poisson), laplacian) < 1e-4


@pytest.mark.parametrize("k", [2, 1 + 0.5j])
def test_maxwell_is_the_wave_plus_its_hessian(k):
    wave, at, step = reference(kernels.Helmholtz3D(k)), np.array([0.6, -0.5, 0.8]), 1e-3

    def second_derivative(a, b):
        corners = np.array([at + a + b, at + a - b, at - a + b, at - a - b])
        return [1, -1, -1, 1] @ wave(corners, np.zeros((1, 3)))[:, 0] / (4 * step**2)

    shifts = step * np.eye(3)
    hessian = np.array([[second_derivative(a, b) for b in shifts] for a in shifts])
    exact = wave([at], np.zeros((1, 3))) * np.eye(3) + hessian / k**2
    assert relative(kernels.Maxwell(k)([at], np.zeros((1, 3))), exact) < 1e-5


@pytest.mark.parametrize("k", [0, np.nan, np.inf, 1e-200])
def test_maxwell_needs_a_wavenumber(k):
    with pytest.raises(ValueError, match="k must"):
        kernels.Maxwell(k)


def test_incompressible_kelvin_is_stokes():
    assert relative(kernels.Kelvin(0.7, 0.5)(X, Y), reference(kernels.Stokes(0.7))(X, Y)) < 1e-14


@each_kernel
@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-11])
def test_blocks(kernel, tol):
    exact, block = reference(kernel)(X, Y), sixlr.low_rank(kernel, X, Y, tol)
    assert block.shape == (3 * len(X), 3 * len(Y))
    assert relative(block.toarray(), exact) <= tol
    assert block.rank <= 1.3 * svd_rank(exact, tol) + 4


@each_kernel
@pytest.mark.parametrize("nodes", ["points", "chebyshev"])
def test_in_a_plane_where_the_components_decouple(kernel, nodes):
    x, y = centroids(*plate(0)), centroids(*plate(2.5))
    exact = reference(kernel)(x, y)
    assert not exact[2::3, 0::3].any()
    assert relative(sixlr.low_rank(kernel, x, y, 1e-7, nodes=nodes).toarray(), exact) <= 1e-7


@each_kernel
@pytest.mark.parametrize("tested", [at_centroids, panels], ids=["colloc", "galerkin"])
def test_quadrature(kernel, tested):
    rows, cols = tested(torus_patch(0, cells=8)), panels(torus_patch(1.6, cells=7), order=4)
    exact = assemble(kernel, rows, cols)
    assert relative(kernel(rows, cols), exact) < 1e-14
    for tol in (1e-3, 1e-8):
        assert relative(sixlr.low_rank(kernel, rows, cols, tol).toarray(), exact) <= tol


@each_kernel
@pytest.mark.parametrize("store", [True, False])
def test_products_and_factors(kernel, store):
    exact, block = reference(kernel)(X, Y), sixlr.low_rank(kernel, X, Y, 1e-8, store=store)
    assert relative(block @ np.eye(3 * len(Y)), exact) <= 1e-8
    assert relative(block.T @ np.eye(3 * len(X)), exact.T) <= 1e-8
    assert relative(np.matmul(*block.factors()), exact) <= 1e-8


@each_kernel
def test_bad_sides(kernel):
    with pytest.raises(ValueError, match="needs points in 3 dimensions"):
        sixlr.low_rank(kernel, X[:, :2], Y[:, :2])
    with pytest.raises(ValueError, match="have 2 columns per point"):
        sixlr.low_rank(kernel, X, sixlr.Quadrature.from_matrix(Y[:1], None, np.ones((1, 6))))


@pytest.mark.parametrize(
    ("kind", "parameters", "name"),
    [
        (kernels.Stokes, [0], "viscosity"),
        (kernels.Stokes, [np.nan], "viscosity"),
        (kernels.Kelvin, [-1, 0.3], "shear"),
        (kernels.Kelvin, [1, 0.6], "poisson"),
        (kernels.Kelvin, [1, -1.5], "poisson"),
    ],
)
def test_bad_parameters(kind, parameters, name):
    with pytest.raises(ValueError, match=name):
        kind(*parameters)
