"""Whole matrices on objects of many wavelengths, where clusters have a skeleton for each cone."""

import pickle
import re
import sys

import numpy as np
import pytest
import scipy.sparse as sparse
from references import entries_of, reference, relative, rotation, sphere
from scipy.spatial import KDTree
from surfaces import assemble, at_centroids, centroids, hoop, panels, star

import sixlr
from sixlr import kernels

MESH = hoop(200, 5)
HOOP = centroids(*MESH)
K = 35  # 35 wavelengths around the hoop, at 8 points to each.
WAVE = kernels.Helmholtz3D(K)


def highest_rank(matrix):
    return max(block.rank for block in matrix.blocks())


def expect_matrix(matrix, dense, tol):
    """Products with one, two and many vectors take different loops."""
    found = matrix.toarray()
    assert relative(found, dense) <= tol
    vectors = np.random.default_rng(1).standard_normal((len(dense), 4)).view(complex)
    for some in (vectors[:, 0], vectors):
        assert relative(matrix.H @ some, found.conj().T @ some) < 1e-12
    vectors = np.resize(vectors, (dense.shape[1], 2))
    assert relative(matrix @ vectors, found @ vectors) < 1e-12


@pytest.mark.parametrize("store", [False, True])
@pytest.mark.parametrize("k", [K, K * (1 + 0.03j), K * (1 + 0.4j)])
def test_helmholtz_on_a_surface(k, store):
    kernel = kernels.Helmholtz3D(k)
    matrix = sixlr.hierarchical(kernel, HOOP, tol=1e-5, store=store, diagonal=2j)
    expect_matrix(matrix, reference(kernel)(HOOP, HOOP) + 2j * np.eye(len(HOOP)), 1e-5)
    np.testing.assert_allclose(matrix.diagonal(), 2j)


@pytest.mark.parametrize("derivatives", [(False, True), (True, False), (True, True)])
def test_normals_and_quadratures(derivatives):
    rows, cols = at_centroids(MESH, derivatives[0]), panels(MESH, derivatives[1])
    expect_matrix(sixlr.hierarchical(WAVE, rows, cols, 1e-4), assemble(WAVE, rows, cols), 1e-4)


def test_a_combined_layer():
    single, double = panels(MESH), panels(MESH, True)
    values = sparse.csr_array((single.weights, np.arange(len(single.weights)), single.offsets))
    gradients = sparse.kron(values, np.ones((1, 3))) @ sparse.diags(double.normals.ravel())
    layers = sixlr.Quadrature.from_matrix(single.points, -1j * K * values, gradients)
    dense = assemble(WAVE, HOOP, double) - 1j * K * assemble(WAVE, HOOP, single)
    expect_matrix(sixlr.hierarchical(WAVE, HOOP, layers, 1e-4), dense, 1e-4)
    assert relative(WAVE(layers, HOOP[:50]), dense[:50].T) < 1e-12


def test_maxwell():
    kernel, x = kernels.Maxwell(K), centroids(*hoop(170, 3))
    expect_matrix(sixlr.hierarchical(kernel, x, tol=1e-4), reference(kernel)(x, x), 1e-4)


@pytest.mark.parametrize("kind", ["function", "entries"])
def test_a_declared_wavenumber_lowers_the_ranks(kind):
    x, k = star(2500), 220
    wave = reference(kernels.Helmholtz3D(k))
    dense = wave(x, x) * (1 if kind == "function" else 2 + x[:, 0])

    def build(**declared):
        if kind == "function":
            return sixlr.hierarchical(kernels.Function(wave, **declared), x, tol=1e-4)
        return sixlr.hierarchical(entries_of(dense, **declared), x, tol=1e-4)

    told = build(wavenumber=k)
    expect_matrix(told, dense, 1e-4)
    assert highest_rank(told) < 0.6 * highest_rank(build())
    for wrong in (k / 5, -3 * k, k * (1 + 1j)):
        assert relative(build(wavenumber=wrong).toarray(), dense) <= 1e-4


@pytest.mark.parametrize(
    ("value", "error"), [("3", TypeError), (True, TypeError), (np.nan, ValueError)]
)
def test_a_wavenumber_is_a_finite_number(value, error):
    with pytest.raises(error, match="wavenumber must be"):
        kernels.Function(np.subtract, float, wavenumber=value)


@pytest.mark.parametrize(
    "make",
    [
        kernels.Helmholtz2D,
        lambda k: kernels.Helmholtz3D(k) - 2j * kernels.Helmholtz3D(k / 2),
        lambda k: kernels.Radial(lambda r: np.cos(k * r) / (1 + r)),
    ],
)
def test_ranks_do_not_grow_with_the_wavenumber(make):
    low, high = (
        sixlr.hierarchical(make(n / 12), star(n), tol=1e-4, store=False) for n in (3000, 12000)
    )
    assert highest_rank(high) < 1.7 * highest_rank(low)  # Without cones, it triples.
    assert high.nbytes < 7 * low.nbytes
    x, rows = star(12000), np.arange(0, 12000, 61)
    assert relative((high.T @ np.eye(12000, 61 * 197)[:, rows]).T, make(1000)(x[rows], x)) <= 2e-4


def test_a_coarse_grid_of_field_points_takes_one_build():
    x, wave = sphere(12_000), kernels.Helmholtz3D(25)
    grid = np.stack(np.meshgrid(np.linspace(-6, 6, 60), 0, np.linspace(-6, 6, 60)), -1)
    grid = grid[np.linalg.norm(grid, axis=-1) > 1.1]
    matrix = sixlr.hierarchical(wave, grid, x, 1e-5)
    assert matrix.report.evaluations < len(grid) * len(x)
    vectors = np.random.default_rng(0).standard_normal((len(x), 8))
    assert relative((matrix @ vectors)[::7], reference(wave)(grid[::7], x) @ vectors) <= 1e-5


@pytest.mark.parametrize("seed", range(12))
def test_random_curves_never_miss(seed):
    rng = np.random.default_rng(seed)
    dim, tol, n = rng.choice([2, 3]), 10 ** rng.uniform(-10, -2), rng.integers(900, 1800)

    def curve():
        t = np.linspace(0, 1, n) ** rng.choice([1, 2])
        points = np.sin(np.outer(t, rng.uniform(2, 9, dim)) + rng.random(dim))
        return (points + 1e-3 * rng.random((n, dim))) @ rotation(dim, rng)

    x = curve()
    y = x if rng.random() < 0.5 else curve() + rng.random(dim)
    k = n / rng.uniform(6, 20)
    kernel = kernels.Helmholtz2D(k) if dim == 2 else kernels.Helmholtz3D(k + rng.choice([0, 2j]))
    matrix = sixlr.hierarchical(kernel, x, y, tol, store=bool(seed % 2), seed=seed)
    expect_matrix(matrix, reference(kernel)(x, y), tol)


def test_threads_and_files_change_no_bit(tmp_path):
    one, two = (sixlr.hierarchical(WAVE, HOOP, tol=1e-4, threads=n) for n in (1, 2))
    sixlr.save(tmp_path / "a", one)
    for other in (two, sixlr.load(tmp_path / "a"), pickle.loads(pickle.dumps(one))):
        np.testing.assert_array_equal(other @ HOOP, one @ HOOP)


def graded_single_layer(n):
    """Collocation on a star whose steps differ a hundredfold: GMRES alone is slow on it."""
    t = np.linspace(0, 1, n, endpoint=False)
    t = 2 * np.pi * (t + 0.98 * np.sin(20 * np.pi * t) / (20 * np.pi))
    x = np.c_[np.cos(t), np.sin(t)] * (1 + 0.3 * np.cos(5 * t))[:, None]
    steps = KDTree(x).query(x, 3)[0][:, 1:].mean(axis=1)
    k = n / 20
    return kernels.Helmholtz2D(k), x, 0.25j - (np.log(k * steps / 4) - 0.4228) / (2 * np.pi)


@pytest.mark.parametrize("way", ["diagonal", "correction", "near"])
def test_solve_and_factorize(way, rng):
    kernel, x, own = graded_single_layer(2000)
    dense = reference(kernel)(x, x) + np.diag(own)
    options = {
        "diagonal": {"diagonal": own},
        "correction": {"correction": sparse.diags(own), "store": False},
        "near": {"near": lambda rows, cols: dense[np.ix_(rows, cols)]},
    }[way]
    matrix = sixlr.hierarchical(kernel, x, tol=1e-9, **options)
    b = rng.standard_normal((len(x), 2))
    found, report = matrix.solve(b, tol=1e-7, full_output=True)
    assert report.preconditioned_iterations > 0
    assert relative(dense @ found, b) < 1e-5
    assert relative(dense.conj().T @ matrix.H.solve(b[:, 0], tol=1e-7), b[:, 0]) < 1e-5
    assert relative(dense @ matrix.factorize().solve(b), b) < 1e-5


@pytest.mark.skipif(sys.platform != "linux", reason="uses resource limits")
def test_without_room_for_factors_solve_converges_and_factorize_refuses_at_once(run_python):
    done = run_python(
        """
        import resource, numpy as np, sixlr
        from references import reference, relative, sphere
        x, kernel, own = sphere(16_000), sixlr.kernels.Helmholtz3D(30), 10 + 2.4j
        A = sixlr.hierarchical(kernel, x, tol=1e-6, diagonal=own)
        b = np.exp(30j * x[:, 0])
        A @ b
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 450 * 10**6,) * 2)
        try:
            A.factorize()
        except MemoryError as error:
            print(error)
        found, report = A.solve(b, tol=1e-5, full_output=True)
        assert report.preconditioned_iterations > 0
        exact = reference(kernel)(x[::300], x) @ found + (own * found)[::300]
        assert relative(exact, b[::300]) < 1e-3
        """
    )
    assert re.match(r"factors at so many wavelengths would need \S+ GB.*solve\(\)", done.stdout)
