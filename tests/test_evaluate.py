"""One product from points to result, and the far fields that serve derivatives and sums."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sparse
from random_fields import gradient_rows, try_field
from references import plummer, reference, relative, sphere

import sixlr
from sixlr import Quadrature, kernels

COULOMB = kernels.InverseDistance()


def cloud(name, n, rng):
    if name == "sphere":
        return sphere(n)
    if name == "stars":
        return plummer(n, rng)
    return rng.random((n, 2 if name == "square" else 3))


def coulomb_field(x, y, v):
    return -np.einsum(
        "ij,ija,j...->i...a", reference(kernels.InverseDistance(3))(x, y), x[:, None] - y, v
    )


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("name", ["cube", "sphere", "stars"])
@pytest.mark.parametrize("charges", ["mixed", "positive"])
def test_potentials_and_forces(name, tol, charges, rng):
    x = cloud(name, 20_000, rng)
    v = rng.normal(size=len(x)) if charges == "mixed" else np.ones(len(x))
    some = rng.choice(len(x), 200, replace=False)
    exact = reference(COULOMB)(x[some], x) @ v
    assert relative(sixlr.evaluate(COULOMB, x, x, v, tol)[some], exact) <= tol
    values, slopes = sixlr.evaluate(COULOMB, x, x, v, tol, gradient=True)
    assert relative(values[some], exact) <= tol
    assert relative(slopes[some], coulomb_field(x[some], x, v)) <= tol


@pytest.mark.parametrize(
    ("kernel", "name"),
    [
        (kernels.Log(), "square"),
        (kernels.Stokes2D(), "square"),
        (kernels.Helmholtz2D(20 + 2j), "square"),
        (kernels.Matern(1.5, [0.2, 0.5]), "square"),
        (kernels.Matern(1.2, 0.3), "square"),
        (kernels.Gaussian(0.01), "square"),
        (kernels.Radial(lambda r: np.sqrt(1 + r * r), 0.1), "square"),
        (kernels.Gaussian(0.5) * kernels.Log(), "square"),
        (2 * kernels.Laplace3D() + kernels.Exponential(), "cube"),
        (kernels.Kelvin(1, 0.3), "cube"),
        (kernels.Helmholtz3D(8), "sphere"),
        (kernels.Maxwell(2), "sphere"),
    ],
)
def test_the_gradient_of_every_kind_of_kernel(kernel, name, rng):
    y = cloud(name, 15_000, rng)
    x = 1.01 * cloud(name, 14_000, rng)
    count = len(kernel(x[:1], y[:1]))
    v = rng.normal(size=count * len(y))
    values, slopes = sixlr.evaluate(kernel, x, y, v, 1e-3, gradient=True)
    some = rng.choice(len(x), 40, replace=False)
    assert relative(values.reshape(len(x), -1)[some].ravel(), kernel(x[some], y) @ v) <= 1e-3
    exact = kernel(gradient_rows(x[some], count), y) @ v
    assert relative(slopes.reshape(len(x), -1)[some].ravel(), exact) <= 1e-3


@pytest.mark.parametrize("targets", [0, 1, 300, 6000])
def test_columns_complex_charges_and_threads(targets, rng):
    x, y = rng.random((targets, 3)), rng.random((9000, 3))
    v = rng.normal(size=(9000, 3)) * [1, 1e-9j, 0]
    given = v.copy()
    values, slopes = sixlr.evaluate(COULOMB, x, y, v, 1e-3, gradient=True, threads=1)
    assert values.shape == (targets, 3)
    assert slopes.shape == (targets, 3, 3)
    assert np.array_equal(v, given)
    exact = reference(COULOMB)(x[:99], y) @ v if targets else values
    for found, wanted in (
        (values[:99], exact),
        (slopes[:99], coulomb_field(x[:99], y, v) if targets else slopes),
    ):
        for k in range(3):
            assert np.linalg.norm(found[:, k] - wanted[:, k]) <= 1e-3 * np.linalg.norm(wanted[:, k])
    again = sixlr.evaluate(COULOMB, x, y, v, 1e-3, gradient=True, threads=3)
    assert np.array_equal(again[1], slopes)


@pytest.mark.parametrize("kind", ["values", "normals", "complex gradients"])
def test_sources_that_are_sums(kind, rng):
    y, x = rng.random((8000, 2)), rng.random((6000, 2)) + 0.7
    if kind == "normals":
        side = Quadrature(y, rng.random(8000), np.arange(0, 8001, 4), rng.normal(size=y.shape))
    else:
        places = np.arange(16_000) // 8, rng.integers(0, 8000, 16_000)
        weights = [
            sparse.csr_array((rng.random(16_000), places), (2000, n)) for n in (8000, 16_000)
        ]
        side = Quadrature.from_matrix(y, weights[0], None if kind == "values" else 1j * weights[1])
    v = rng.normal(size=2000)
    found = sixlr.evaluate(kernels.Log(), x, side, v, 1e-7)
    assert relative(found[::50], kernels.Log()(x[::50], side) @ v) <= 1e-7


@pytest.mark.parametrize("n", [200, 4000])
def test_your_own_kernel(n, rng):
    x, v = rng.random((n, 2)), rng.normal(size=n)
    dense = reference(kernels.Matern(1.5, 0.3))
    entries = kernels.Entries(lambda rows, cols: dense(x[rows], x[cols]))
    for kernel in (dense, entries):
        assert relative(sixlr.evaluate(kernel, x, x, v), dense(x, x) @ v) <= 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_random_fields(seed):
    outcome = try_field(seed, 12_000)
    assert not outcome.faults, outcome.name


def test_bad_arguments(rng):
    x, v = rng.random((5, 3)), np.ones(5)
    for arguments, message in [
        ((COULOMB, x, x, v[1:]), r"v must have shape \(5,\)"),
        ((COULOMB, x, x, v * np.nan), "v must be finite"),
        ((COULOMB, x, x[:, :2], v), "same dimension"),
        ((COULOMB, x, x, v, 0), "tol"),
        ((reference(COULOMB), x, x, v), "needs a built-in or Radial kernel"),
        ((COULOMB, gradient_rows(x), x, v), "X must have no normals"),
        ((kernels.Stokes(), x[:, :2], x[:, :2], np.ones(15)), "points in 3 dimensions"),
        ((kernels.InverseDistance(400), x / 100, x / 100, v), "finite"),
    ]:
        with pytest.raises(ValueError, match=message):
            sixlr.evaluate(*arguments, gradient=True)


def unknowns_in_a_square(kind, rng):
    """The points, values and gradients of 12,000 unknowns."""
    x, each = rng.random((12_000, 2)), sparse.eye(12_000)
    if kind == "gradients":
        return x[:6000], None, each
    if kind == "normals":
        normals = rng.normal(size=x.size), (np.arange(x.size) // 2, np.arange(x.size))
        return x, None, sparse.csr_array(normals)
    points = x.repeat(3, axis=0) + rng.normal(size=(36_000, 2)) * 1e-3
    slopes = sparse.kron(each, np.full((1, 6), 0.1j)) if kind == "mixed sums" else None
    return points, sparse.kron(each, np.ones((1, 3))), slopes


@pytest.mark.parametrize("kernel", [kernels.Log(), COULOMB, kernels.Matern(2.5, 0.5)], ids=repr)
@pytest.mark.parametrize("kind", ["gradients", "normals", "sums", "mixed sums"])
@pytest.mark.parametrize("on_both", [False, True])
def test_derivatives_and_sums_keep_shared_skeletons(kernel, kind, on_both, rng):
    points, *weights = unknowns_in_a_square(kind, rng)
    rows = Quadrature.from_matrix(points, *weights)
    cols = rows if on_both else rng.random((10_000, 2))
    matrix = sixlr.hierarchical(kernel, rows, cols, 1e-5)
    assert matrix.report.steps[-1].startswith("shared skeletons"), matrix.report.steps
    chosen = rng.choice(matrix.shape[1], 30, replace=False)
    units = sparse.eye(matrix.shape[1], format="csc")[:, chosen].toarray()
    some = (None if w is None else sparse.csr_array(w)[chosen] for w in weights)
    exact = kernel(rows, Quadrature.from_matrix(points, *some) if on_both else cols[chosen])
    assert relative(matrix @ units, exact) <= 1e-5
    u = rng.normal(size=matrix.shape[0])
    np.testing.assert_allclose(
        (matrix.T @ u)[chosen], u @ (matrix @ units), rtol=1e-8, atol=1e-9 * np.linalg.norm(exact)
    )
    assert np.array_equal(pickle.loads(pickle.dumps(matrix)) @ units[:, 0], matrix @ units[:, 0])


@pytest.mark.parametrize("kernel", [kernels.Laplace3D(), kernels.Helmholtz3D(9)], ids=repr)
@pytest.mark.parametrize("name", ["cube", "sphere"])
def test_single_precision_leaves_one_linear_operator(kernel, name, rng):
    x = cloud(name, 12_000, rng) + 1e4
    x[1] = x[0] + 1e-9 if name == "cube" else x[1]
    matrix = sixlr.hierarchical(kernel, x, tol=1e-4)
    u = rng.normal(size=(len(x), 9))
    product = matrix @ u
    assert relative(matrix @ (u[:, 0] + 3 * u[:, 1]), product[:, 0] + 3 * product[:, 1]) < 1e-12
    assert relative(u.T @ product, product.T @ u) < 1e-11
    assert np.array_equal(pickle.loads(pickle.dumps(matrix)) @ u, product)
    for some in ([0, 1], slice(2, 200)):
        assert relative(product[some], reference(kernel)(x[some], x) @ u) <= 1e-4


@pytest.mark.parametrize("side", [0, 1])
def test_derivatives_of_components_keep_shared_skeletons(side, rng):
    kernel, x, y = kernels.Stokes2D(), rng.random((5000, 2)), rng.random((6000, 2))
    sides = gradient_rows(x, 2), y
    matrix = sixlr.hierarchical(kernel, sides[side], sides[1 - side], 1e-5)
    assert len(matrix.report.steps) == 3, "it needs no repair"
    assert matrix.report.steps[-1].startswith("shared skeletons")
    v = rng.normal(size=2 * len(y))
    found = (matrix.T if side else matrix) @ v
    assert relative(found[:200], kernel(gradient_rows(x[:50], 2), y) @ v) <= 1e-5


@pytest.mark.parametrize("tol", [1e-6, 1e-5])
def test_rounding_does_not_show_where_a_wave_cancels(tol, rng):
    kernel, x, y = kernels.Helmholtz3D(5), sphere(12_000), rng.random((5000, 3)) * 3
    found = sixlr.hierarchical(kernel, x, y, tol) @ np.ones(len(y))
    assert relative(found[::60], reference(kernel)(x[::60], y).sum(axis=1)) <= tol
