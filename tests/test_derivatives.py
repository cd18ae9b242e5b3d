"""Every native kernel's derivatives, against differences of NumPy's values."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import scipy.sparse as sparse
from references import any_matern, radial, reference, relative

import sixlr
from sixlr import Quadrature, kernels

LENGTHS = np.array([0.5, 0.9, 2.0])


def stretched(dense):
    return lambda x, y: dense(x / LENGTHS, y / LENGTHS)


def product(*factors):
    return lambda x, y: np.prod([reference(k)(x, y) for k in factors], axis=0)


BUILT_IN = [
    *(kernels.InverseDistance(p) for p in (1, 2, 3, 0.5, -1)),
    kernels.Exponential(0.7),
    kernels.Gaussian(1.3),
    kernels.Matern(1.5, 0.7),
    kernels.Matern(2.5, 0.7),
    kernels.Helmholtz2D(2 + 0.5j),
    kernels.Helmholtz2D(1j),
    kernels.Stokes(0.5),
    kernels.Stokes2D(0.5),
    kernels.Kelvin(1, 0.3),
    kernels.Maxwell(2),
    kernels.Maxwell(2 + 0.5j),
]
FACTORS = kernels.Gaussian(2), kernels.InverseDistance(3), kernels.Helmholtz3D(2)
CASES = {
    **{repr(k): (k, reference(k)) for k in BUILT_IN},
    "any Matern": (kernels.Matern(1.8, 0.7), radial(lambda r: any_matern(1.8, r / 0.7), 1.0)),
    "lengths": (kernels.Matern(2.5, LENGTHS), stretched(reference(kernels.Matern(2.5)))),
    "radial": (
        kernels.Radial(lambda r: np.sqrt(1 + r * r), LENGTHS),
        stretched(radial(lambda r: np.sqrt(1 + r * r), 1.0)),
    ),
    "complex radial": (
        kernels.Radial(lambda r: np.exp(2j * r) / (1 + r)),
        radial(lambda r: np.exp(2j * r) / (1 + r), 1.0),
    ),
    "product": (FACTORS[0] * FACTORS[1] * FACTORS[2], product(*FACTORS)),
    "sum of products": (
        FACTORS[0] * FACTORS[1] - 2 * kernels.Gaussian(LENGTHS),
        lambda x, y: (
            product(*FACTORS[:2])(x, y) - 2 * stretched(reference(kernels.Gaussian()))(x, y)
        ),
    ),
}


def with_gradient(f, points, count):
    """From f(points), with `count` rows a point, to its rows and then those of its gradient."""
    stencil = {1: 4 / 5, 2: -1 / 5, 3: 4 / 105, 4: -1 / 280}
    h, values = 0.01, f(points)
    slopes = [
        sum(w * (f(points + k * step) - f(points - k * step)) / h for k, w in stencil.items())
        for step in h * np.eye(points.shape[1])
    ]
    assert len(values) == count * len(points)
    return np.r_[values, np.stack(slopes, axis=1).reshape(-1, values.shape[1])]


def random_side(points, count, kind, rng):
    """A side, and its weights on the rows of `with_gradient`."""
    size, dim = count * len(points), points.shape[1]
    if kind == "points":
        return points, np.eye(size, size * (1 + dim))
    if kind == "normals":
        normals = rng.normal(size=points.shape)
        weights = sparse.block_diag([np.kron(np.eye(count), n) for n in normals]).toarray()
        side = Quadrature(points, np.ones(len(points)), np.arange(len(points) + 1), normals)
        return side, np.c_[np.zeros((size, size)), weights]
    values, gradients = rng.normal(size=(4, size)), rng.normal(size=(4, size * dim))
    if kind == "gradients":
        return Quadrature.from_matrix(points, None, gradients), np.c_[0 * values, gradients]
    return Quadrature.from_matrix(points, values, gradients), np.c_[values, gradients]


@pytest.mark.parametrize("name", CASES)
def test_derivatives_on_either_side_or_both(name, rng):
    kernel, dense = CASES[name]
    dim = 2 if "2D" in name else 3
    x, y = rng.random((7, dim)), rng.random((10, dim)) + np.eye(dim)[0] * 1.5
    count = len(dense(x, y)) // len(x)
    whole = with_gradient(lambda a: with_gradient(lambda b: dense(a, b).T, y, count).T, x, count)
    kinds = ["points", "normals", "gradients", "mixed"]
    for rows, left in (random_side(x, count, kind, rng) for kind in kinds):
        for cols, right in (random_side(y, count, kind, rng) for kind in kinds):
            exact = left @ whole @ right.T
            assert relative(kernel(rows, cols), exact) < 1e-8
            matrix = sixlr.hierarchical(kernel, rows, cols, 1e-10, store=False)
            v, u = rng.normal(size=exact.shape[1]), rng.normal(size=exact.shape[0])
            assert relative(matrix @ v, exact @ v) < 1e-7
            assert relative(matrix.T @ u, exact.T @ u) < 1e-7


@pytest.mark.parametrize(
    ("kernel", "variance"),
    [
        (kernels.Gaussian(0.5), 8),
        (kernels.Matern(1.5, 0.5), 12),
        (kernels.Matern(2.5, 0.5), 20 / 3),
        (kernels.Matern(1.25, 0.5), 20),
        (kernels.Radial(lambda r: (1 + r) * np.exp(-r), 0.5), 4),
        (kernels.Radial(lambda r: 1 / (1 + r * r), 1e-3), 2e6),
        (kernels.Gaussian(0.5) * kernels.Matern(1.5, 0.5), 20),
        # These have no second derivative at 0.
        (kernels.Exponential(0.5), 0),
        (kernels.Radial(lambda r: np.exp(-r)), 0),
        (kernels.Matern(0.8), 0),
        (kernels.Laplace3D(), 0),
    ],
)
def test_the_variance_of_an_observed_slope(kernel, variance, rng):
    x = rng.random((30, 2))
    slopes = Quadrature.from_matrix(x, None, sparse.eye(60))
    assert np.all(kernel(slopes, x)[np.arange(60), np.arange(60) // 2] == 0)
    np.testing.assert_allclose(np.diag(kernel(slopes)), variance, rtol=1e-8)
    saved = pickle.loads(pickle.dumps(sixlr.hierarchical(kernel, slopes, store=False)))
    np.testing.assert_allclose(saved.diagonal(), variance, rtol=1e-8)


def test_a_tables_derivatives_keep_their_digits_between_close_points():
    x = np.c_[np.r_[0, np.logspace(-9, 0, 40)], np.zeros(41)]
    slopes = Quadrature.from_matrix(x, None, sparse.eye(82))
    table = kernels.Radial(lambda r: (1 + r) * np.exp(-r), 1 / np.sqrt(3))
    np.testing.assert_allclose(table(slopes), kernels.Matern(1.5)(slopes), atol=1e-7)


@pytest.mark.parametrize("tol", [1e-4, 1e-8])
@pytest.mark.parametrize("power", [1, 2, 3])
def test_a_tables_slope_is_right_beside_a_kink(power, tol):
    steps = np.logspace(-4, -1, 50)
    t = np.r_[1 - steps, 1 + steps, np.linspace(0.01, 0.9, 100)]
    kernel = kernels.Radial(lambda t: 1 + np.maximum(1 - t, 0) ** power, 0.3)
    slopes = Quadrature.from_matrix(np.zeros((1, 1)), None, sparse.eye(1))
    found = sixlr.hierarchical(kernel, slopes, 0.3 * t, tol).toarray()[0]
    assert relative(found, (t < 1) * power / 0.3 * (1 - t) ** (power - 1)) < tol


@pytest.mark.parametrize("k", [3 + 1j, 30 + 0.01j, 2j, -3 + 0.2j, 1e-3 + 1e-3j])
def test_a_damped_cylindrical_wave(k, rng):
    r = 10 ** rng.uniform(-4, 2, 80) / abs(k)
    with mp.workdps(30):
        exact = [complex(mp.besselk(0, -1j * mp.mpc(k) * d) / (2 * mp.pi)) for d in r]
    np.testing.assert_allclose(kernels.Helmholtz2D(k)(r, [0.0])[:, 0], exact, rtol=1e-13)


def test_a_growing_cylindrical_wave_is_refused():
    with pytest.raises(ValueError, match="positive imaginary part"):
        kernels.Helmholtz2D(3 - 1j)
