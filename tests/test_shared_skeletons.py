"""Whole matrices on points that fill an area or a volume, where each level has one skeleton."""

import pickle

import numpy as np
import pytest
from references import inverse_distance, reference, relative, sphere, square
from scipy.spatial.distance import cdist

import sixlr
from sixlr import kernels

COULOMB = kernels.InverseDistance()
PER_CLUSTER = {"eta": 1 / 0.55}  # The usual value, but giving it turns sharing off.


def true_error(matrix, dense, x, y=None, transposes=False):
    """The relative Frobenius error, from 16 random vectors."""
    y = x if y is None else y
    vectors = np.random.default_rng(1).standard_normal((matrix.shape[0 if transposes else 1], 16))
    rows = matrix.shape[0] // len(x)
    exact, norm2 = np.zeros((matrix.shape[1 if transposes else 0], 16), matrix.dtype), 0
    for first in range(0, len(x), 500):
        block, part = dense(x[first : first + 500], y), slice(rows * first, rows * (first + 500))
        norm2 += np.linalg.norm(block) ** 2
        if transposes:
            exact += block.T @ vectors[part]
        else:
            exact[part] = block @ vectors
    found = (matrix.T if transposes else matrix) @ vectors
    return np.linalg.norm(found - exact) / np.sqrt(16 * norm2)


def shared(kernel, x, y=None, *, tol, **options):
    matrix = sixlr.hierarchical(kernel, x, y, tol=tol, **options)
    assert matrix.report.steps[-1].startswith("shared skeletons")
    return matrix


def odd(x, y):
    """Of x - y, without any symmetry."""
    d = x[:, None] - y
    return (d[..., 0] + 0.3 * d[..., 1] + 0.01) / (1e-3 + (d**2).sum(2))


def even(x, y):
    d = x[:, None] - y
    return (1 + 0.5 * d[..., 0] * d[..., 1]) / (0.05 + np.linalg.norm(d, axis=2))


def softened(x, y):
    return 1 / (0.01 + cdist(x, y))


def two_by_one(x, y):
    return np.stack([odd(x, y), even(x, y)], 1).reshape(-1, len(y))


def disc(n, rng):
    angle, radius = 2 * np.pi * rng.random(n), np.sqrt(rng.random(n))
    return np.column_stack([np.cos(angle), np.sin(angle)]) * radius[:, None]


CLOUDS = {
    "square": lambda rng: rng.random((6000, 2)),
    "grid": lambda rng: square(81),
    "disc": lambda rng: disc(6000, rng),
    "normal": lambda rng: rng.standard_normal((8000, 2)),
    "repeats": lambda rng: np.repeat(rng.random((3000, 2)), 2, axis=0),
    "far from the origin": lambda rng: rng.random((6000, 2)) + 1e7,
    "tiny": lambda rng: rng.random((6000, 2)) * 1e-40,
    "plane in space": lambda rng: rng.random((8000, 3)) * [1, 0, 1],
    "slab": lambda rng: rng.random((10_000, 3)) * [1, 1, 0.005],
}


@pytest.mark.parametrize("name", CLOUDS)
def test_filled_clouds(name, rng):
    x = CLOUDS[name](rng)
    matrix = shared(COULOMB, x, tol=1e-6)
    error = true_error(matrix, inverse_distance, x)
    assert error <= 1e-6
    assert matrix.report.error <= 1e-6
    assert matrix.report.error == pytest.approx(error, rel=0.6) or error < 1e-7


@pytest.mark.parametrize(
    ("kernel", "n", "dim", "tol"),
    [
        (COULOMB, 12_000, 3, 1e-3),
        (kernels.Log(), 8000, 2, 1e-11),
        (kernels.Matern(1.5, 0.3), 12_000, 3, 1e-4),
        (kernels.Helmholtz3D(6 + 1j), 8000, 2, 1e-6),
        (kernels.Stokes(), 5000, 3, 1e-2),
    ],
    ids=repr,
)
def test_built_in_kernels(kernel, n, dim, tol, rng):
    x = rng.random((n, dim))
    matrix = shared(kernel, x, tol=tol)
    assert true_error(matrix, reference(kernel), x) <= tol
    u, v = rng.standard_normal((2, matrix.shape[0]))
    assert u @ (matrix @ v) == pytest.approx(v @ (matrix @ u), rel=1e-11)
    assert relative(matrix @ u, (matrix @ np.column_stack([u, v, u]))[:, 0]) < 1e-13


def test_made_kernels(rng):
    x, lengths = rng.random((6000, 2)), np.array([0.2, 0.7])
    quadric = shared(kernels.Radial(lambda t: np.sqrt(1 + t * t), lengths), x, tol=1e-9)
    assert true_error(quadric, lambda a, b: np.hypot(1, cdist(a, b)), x / lengths) <= 1e-9

    def dense(a, b):
        return np.exp(-cdist(a / lengths, b / lengths, "sqeuclidean")) + np.exp(-cdist(a, b))

    both = shared(kernels.Gaussian(lengths) + kernels.Exponential(1), x, tol=1e-8)
    assert true_error(both, dense, x) <= 1e-8


@pytest.mark.parametrize(
    ("dense", "declared"),
    [
        (odd, {"translation_invariant": True}),
        (even, {"translation_invariant": True, "symmetric": True}),
        (softened, {"radial": True}),
        (two_by_one, {"translation_invariant": True, "components": (2, 1)}),
    ],
)
def test_a_hosts_kernel_is_asked_for_fewer_values(dense, declared, rng, tmp_path):
    x, kernel = rng.random((6000, 2)), kernels.Function(dense, **declared)
    matrix = sixlr.hierarchical(kernel, x, tol=1e-6)
    other = sixlr.hierarchical(kernel, x, tol=1e-6, **PER_CLUSTER)
    assert matrix.report.evaluations < 0.8 * other.report.evaluations
    assert true_error(matrix, dense, x) <= 1e-6
    assert true_error(matrix, dense, x, transposes=True) <= 1e-6
    sixlr.save(tmp_path / "held.sixlr", matrix)
    v = rng.standard_normal(len(x))
    assert np.array_equal(sixlr.load(tmp_path / "held.sixlr") @ v, matrix @ v)


@pytest.mark.parametrize("store", [False, True])
def test_two_clouds_that_overlap_in_part(store, rng):
    x, y = rng.random((7000, 2)), np.vstack([disc(3000, rng), 0.02 * disc(2000, rng) - 0.5])
    matrix = sixlr.hierarchical(kernels.Log(), x, y, tol=1e-7, store=store)
    other = sixlr.hierarchical(kernels.Log(), x, y, tol=1e-7, store=store, **PER_CLUSTER)
    assert matrix.report.evaluations < 0.8 * other.report.evaluations
    for transposes in (False, True):
        assert true_error(matrix, reference(kernels.Log()), x, y, transposes) <= 1e-7
    columns = matrix @ np.eye(len(y), 40)
    assert relative(matrix.diagonal()[:40], columns.diagonal()) < 1e-12
    copy = pickle.loads(pickle.dumps(matrix))
    assert np.array_equal(copy.T @ columns, matrix.T @ columns)


def test_weights_of_any_size(rng):
    x, weights = rng.random((6000, 2)), 10 ** rng.uniform(-3, 3, 6000)
    nodes = sixlr.Quadrature(x, weights, np.arange(6001))
    matrix = shared(kernels.Log(), x, nodes, tol=1e-7)
    dense = reference(kernels.Log())
    assert true_error(matrix, lambda a, b: dense(a, b) * weights, x) <= 1e-7


def test_the_blocks_cover_the_matrix_once(rng):
    matrix = shared(COULOMB, rng.standard_normal((5000, 2)), tol=1e-5)
    covered = np.zeros(matrix.shape, np.uint8)
    for b in matrix.blocks():
        covered[b.first_row : b.first_row + b.rows, b.first_col : b.first_col + b.cols] += 1
    assert (covered == 1).all()


def test_threads_change_no_bit(rng):
    x, vectors = rng.random((20_000, 2)), rng.standard_normal((20_000, 32))
    for options in ({}, PER_CLUSTER):
        one, three = (sixlr.hierarchical(COULOMB, x, threads=n, **options) for n in (1, 3))
        assert np.array_equal(one @ vectors, three @ vectors)


def test_both_solvers(rng):
    x, b = rng.random((4000, 2)), rng.standard_normal(4000)
    kernel = kernels.Exponential(0.3)
    matrix = shared(kernel, x, tol=1e-9, diagonal=0.1)
    dense = reference(kernel)(x, x) + 0.1 * np.eye(len(x))
    factors = matrix.factorize()
    for solution in (matrix.solve(b), factors.solve(b)):
        assert relative(dense @ solution, b) < 1e-5
    assert factors.slogdet()[1] == pytest.approx(np.linalg.slogdet(dense)[1], rel=1e-7)


@pytest.mark.parametrize("shift", [0, 0.3])
def test_columns_that_follow_the_rows_can_still_be_factorized(shift, rng):
    x, b = square(60), rng.standard_normal(3600)
    y = x + shift + 1e-3 * rng.random(x.shape)
    kernel = kernels.Exponential(0.3)
    solution = sixlr.hierarchical(kernel, x, y, tol=1e-9, diagonal=100).factorize().solve(b)
    assert relative(reference(kernel)(x, y) @ solution + 100 * solution, b) < 1e-5


def test_sharing_does_not_enlarge_a_cubes_factors():
    x, kernel = np.random.default_rng(0).random((14_000, 3)), kernels.Matern(1.5, 0.1)
    matrix = shared(kernel, x, tol=1e-4, diagonal=10)
    other = sixlr.hierarchical(kernel, x, tol=1e-4, diagonal=10, **PER_CLUSTER)
    assert matrix.factorize().nbytes < 1.05 * other.factorize().nbytes


@pytest.mark.parametrize("n", [2500, 20_000])
def test_a_surface_keeps_its_own_skeletons(n):
    matrix = sixlr.hierarchical(kernels.Exponential(1), sphere(n))
    assert matrix.report.steps[-1].startswith("nested skeletons")


def kinked(x, y):
    return np.exp(-cdist(x, y, "cityblock"))


def dome(x, y):
    """It has no value past the unit square's diameter, where cells reach."""
    with np.errstate(invalid="ignore"):
        return np.sqrt(2.01 - cdist(x, y, "sqeuclidean"))


def ring(x, y):
    """Too narrow for candidates to show."""
    r = cdist(x, y)
    return 1 / (0.01 + r) + (abs(r - 0.4) < 2e-5)


@pytest.mark.filterwarnings("ignore:the matrix hardly compresses")
@pytest.mark.parametrize("dense", [kinked, dome, ring])
def test_a_kernel_that_cells_cannot_serve_still_meets_tol(dense, rng):
    x = rng.random((3000, 2))
    kernel = kernels.Function(dense, translation_invariant=True, symmetric=True)
    assert true_error(sixlr.hierarchical(kernel, x, tol=1e-6), dense, x) <= 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_random_clouds_never_miss(seed):
    rng = np.random.default_rng(seed)
    x = CLOUDS[rng.choice(["square", "disc", "normal"])](rng)[: rng.integers(2500, 6000)]
    x = x * rng.uniform(0.2, 1, 2)
    y = x if seed % 2 else rng.random((rng.integers(2500, 5000), 2)) - rng.random(2)
    length, tol = 10 ** rng.uniform(-1, 0.5), 10 ** rng.uniform(-11, -2)
    kernel = [kernels.Log(), kernels.Gaussian(length), kernels.Matern(2.5, length)][seed % 3]
    assert true_error(sixlr.hierarchical(kernel, x, y, tol=tol), reference(kernel), x, y) <= tol
