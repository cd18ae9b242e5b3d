import re
import sys

import numpy as np
import pytest
from random_blocks import SHAPES, built_in, cloud
from references import entries_of, inverse_distance, reference, relative, rotation, sphere, square
from scipy.spatial.distance import cdist

import sixlr
from sixlr import kernels

COULOMB = kernels.InverseDistance()


def expect_products(matrix, dense, tol, rng):
    """Enough random vectors that their error is the Frobenius error, and single ones both ways."""
    vectors = rng.normal(size=(dense.shape[1], 12))
    products = matrix @ vectors
    top = np.abs(dense).max(initial=1e-300)
    error = np.linalg.norm((products - dense @ vectors) / top) / np.sqrt(12)
    assert error <= tol * np.linalg.norm(dense / top)
    assert relative(matrix @ vectors[:, 0], products[:, 0]) < 1e-12
    w = rng.normal(size=dense.shape[0])
    back = matrix.H @ w
    assert np.linalg.norm((back.conj() @ vectors - w @ products) / top) <= 1e-11 * np.linalg.norm(
        products / top
    )
    assert relative((matrix.H @ np.c_[w, w, w])[:, 2], back) < 1e-12


@pytest.mark.parametrize("store", [True, False])
@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-12])
def test_meets_the_tolerance_and_estimates_it(tol, store):
    x = square(45)
    matrix = sixlr.hierarchical(kernels.Log(), x, tol=tol, store=store)
    error = relative(matrix.toarray(), reference(kernels.Log())(x, x))
    assert error <= tol
    assert matrix.report.error == pytest.approx(error, rel=0.6)


@pytest.mark.parametrize("seed", range(40))
def test_random_matrices_never_miss_in_silence(seed):
    rng = np.random.default_rng(seed)
    dim, tol = rng.choice([1, 2, 2, 3, 3]), 10 ** rng.uniform(-11, -2)
    x, y = (
        cloud(rng.choice(SHAPES), rng.integers(500, 2200), dim, rng) @ rotation(dim, rng)
        for _ in "xy"
    )
    y = x if rng.random() < 0.5 else y + rng.random()
    kernel = built_in(rng, dim, 1.0)
    dense = reference(kernel)(x, y)
    if rng.random() < 0.25 and len(np.unique(x, axis=0)) == len(x):
        dense = dense * 10 ** rng.uniform(-5, 0, len(y))
        kernel = entries_of(dense)
    expect_products(sixlr.hierarchical(kernel, x, y, tol, seed=seed), dense, tol, rng)


@pytest.mark.parametrize("kernel", [kernels.Log(), kernels.Exponential()], ids=repr)
def test_a_cloud_graded_over_twelve_decades(kernel, rng):
    """Its tree is over a hundred levels deep, and errors must not grow with them."""
    x = sphere(3000) * 10 ** rng.uniform(-12, 0, (3000, 1))
    expect_products(sixlr.hierarchical(kernel, x, tol=1e-8), reference(kernel)(x, x), 1e-8, rng)


def skewed(a, b):
    return (2 + np.sin(3 * a[:, :1])) * inverse_distance(a, b) * np.exp(1j * b[:, 1])


@pytest.mark.parametrize("store", [True, False])
def test_an_unsymmetric_callable_is_called_in_large_batches(store, rng):
    sizes = []

    def counting(a, b):
        sizes.append(len(a) * len(b))
        return skewed(a, b)

    x = sphere(3000)
    matrix = sixlr.hierarchical(counting, x, tol=1e-5, store=store)
    assert np.mean(sizes) > 5000
    expect_products(matrix, skewed(x, x), 1e-5, rng)


def test_declared_symmetry_halves_the_memory(rng):
    x = sphere(3000)
    plain, declared = (
        sixlr.hierarchical(kernels.Function(inverse_distance, symmetric=flag), x)
        for flag in (False, True)
    )
    assert declared.nbytes < 0.6 * plain.nbytes
    expect_products(declared, inverse_distance(x, x), 1e-6, rng)


def test_a_false_claim_of_symmetry_is_not_believed():
    with pytest.raises(sixlr.ToleranceError, match="symmetric"):
        sixlr.hierarchical(
            kernels.Function(skewed, symmetric=True), square(35) @ np.eye(2, 3), tol=1e-3
        )


@pytest.mark.parametrize("kernel", [kernels.Stokes(), kernels.Kelvin(2, 0.3)], ids=repr)
def test_three_unknowns_per_point(kernel, rng):
    x = sphere(1100)
    dense = reference(kernel)(x, x)
    expect_products(sixlr.hierarchical(kernel, x, tol=1e-4), dense, 1e-4, rng)
    expect_products(
        sixlr.hierarchical(entries_of(dense), np.repeat(x, 3, 0), tol=1e-4), dense, 1e-4, rng
    )


@pytest.mark.parametrize("store", [True, False])
@pytest.mark.parametrize("per_dof", [1, 3])
@pytest.mark.parametrize("kernel", [kernels.Laplace3D(), kernels.Helmholtz3D(4)], ids=repr)
def test_quadratures(kernel, per_dof, store, rng):
    points = np.repeat(sphere(1500), per_dof, 0) + 0.01 * rng.normal(size=(1500 * per_dof, 3))
    parts = points, 10 ** rng.uniform(-3, 0, len(points)), np.arange(1501) * per_dof
    single, double = sixlr.Quadrature(*parts), sixlr.Quadrature(*parts, points)
    for x, y in [(sphere(1500), double), (double, single), (double, double)]:
        expect_products(
            sixlr.hierarchical(kernel, x, y, 1e-4, store=store), kernel(x, y), 1e-4, rng
        )


@pytest.mark.parametrize("kernel", [kernels.Stokes(), kernels.Maxwell(3)])
@pytest.mark.parametrize("seed", [1, 2])
def test_vector_fields_on_clumps_and_curves_take_one_build_and_little_memory(kernel, seed):
    rng = np.random.default_rng(seed)
    t = 20 * rng.random(15_000)
    clumps = rng.random((15, 3))[rng.integers(15, size=len(t))]
    for x in clumps + 0.005 * rng.normal(size=clumps.shape), np.c_[np.cos(t), np.sin(t), t / 10]:
        matrix, v = sixlr.hierarchical(kernel, x, tol=1e-5, seed=seed), rng.normal(size=x.size)
        assert relative((matrix @ v)[:150], kernel(x[:50], x) @ v) <= 1e-5
        assert not any("missed" in step for step in matrix.report.steps)
        assert matrix.nbytes < 1500 * x.size


def test_a_tilted_flat_double_layer_is_only_rounding(rng):
    turn = rotation(3, rng)
    x = np.c_[rng.random((6000, 2)), np.zeros(6000)] @ turn
    layer = sixlr.Quadrature(x, np.ones(6000), np.arange(6001), np.tile(turn[2], (6000, 1)))
    matrix = sixlr.hierarchical(kernels.Laplace3D(), x, layer)
    assert matrix.nbytes < 2e6
    assert np.median(abs(matrix @ np.ones(6000) - kernels.Laplace3D()(x, layer).sum(1))) < 1e-9


@pytest.mark.parametrize(
    ("rows", "cols"), [(0, 0), (0, 5), (5, 0), (1, 1), (2, 2), (1, 4000), (4000, 3)]
)
def test_tiny_and_thin_matrices(rows, cols, rng):
    x, y = rng.random((rows, 3)), rng.random((cols, 3))
    matrix = sixlr.hierarchical(COULOMB, x, y)
    dense = 1 / cdist(x, y)
    assert relative(matrix @ np.ones(cols), dense.sum(1)) <= 1e-6
    assert relative(np.ones(rows) @ matrix, dense.sum(0)) <= 1e-6


def test_repeated_points_cost_no_more_than_others(rng):
    places = rng.random((5, 2))
    matrix = sixlr.hierarchical(kernels.Gaussian(), np.repeat(places, 20000, 0), store=True)
    exact = 20000 * reference(kernels.Gaussian())(places, places).sum(1)
    assert relative(matrix @ np.ones(100000), np.repeat(exact, 20000)) <= 1e-6
    assert matrix.nbytes < 20e6


def test_the_far_field_is_accurate_beside_huge_near_entries(rng):
    x = sphere(1500)
    x = np.r_[x, x + 1e-10]
    far = cdist(x, x) > 1e-3
    assert (
        relative(sixlr.hierarchical(COULOMB, x).toarray()[far], inverse_distance(x, x)[far]) <= 1e-6
    )


def test_memory_and_evaluations_are_linear():
    small, large = (sixlr.hierarchical(COULOMB, sphere(n), tol=1e-4) for n in (10000, 80000))
    assert large.nbytes < 9 * small.nbytes
    assert large.report.evaluations < 11 * small.report.evaluations


def test_diagonals_are_added_and_replaced(rng):
    x, d, v = sphere(1000), rng.random(1000), rng.random(1000)
    bare = sixlr.hierarchical(COULOMB, x)
    matrix = sixlr.hierarchical(COULOMB, x, diagonal=d)
    assert relative(matrix @ v, bare @ v + d * v) < 1e-15
    assert relative(matrix.with_diagonal(7).T @ v, bare @ v + 7 * v) < 1e-15
    assert relative(matrix.with_diagonal(None) @ v, bare @ v) == 0


@pytest.mark.parametrize("by_quadrature", [True, False])
def test_near_supplies_every_pair_of_touching_elements(by_quadrature, rng):
    """Segment lengths jump a hundredfold, and the kernel is infinite on the diagonal."""
    edges = np.r_[0, np.cumsum(np.repeat(10 ** rng.uniform(-2, 0, 100), 15))]
    centres, lengths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    side = centres
    if by_quadrature:
        nodes = centres[:, None] + lengths[:, None] * [-0.2887, 0.2887]
        side = sixlr.Quadrature(nodes.ravel(), np.full(3000, 0.5), np.arange(1501) * 2)
    dense = kernels.Log()(side, side)
    touching = abs(np.subtract.outer(np.arange(1500), np.arange(1500))) <= 1
    dense[touching] = 100 * rng.random(touching.sum())

    def singular(a, b):
        return np.log(cdist(a, b))

    matrix = sixlr.hierarchical(singular, side, near=lambda i, j: dense[np.ix_(i, j)], tol=1e-8)
    found = matrix.toarray()
    np.testing.assert_array_equal(found[touching], dense[touching])
    assert relative(found, dense) <= 1e-8
    expect_products(matrix, dense, 1e-8, rng)


@pytest.mark.skipif(sys.platform != "linux", reason="free memory is read from /proc")
def test_a_matrix_that_cannot_fit_is_refused_before_any_entry(run_python):
    done = run_python(
        """
        import resource, numpy as np, sixlr
        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
        never = sixlr.kernels.Function(lambda a, b: 1 / 0, complex)
        sixlr.hierarchical(never, np.random.default_rng(0).random((300000, 3)))
    """,
        check=False,
    )
    assert re.search(r"MemoryError: the matrix would need \S+ GB.*store=False", done.stderr)


def test_the_plot_covers_the_matrix():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("Agg")
    matrix = sixlr.hierarchical(kernels.Log(), square(50), square(40))
    ax = sixlr.plot.blocks(matrix)
    sizes = [
        np.ptp(path.vertices, axis=0) for group in ax.collections for path in group.get_paths()
    ]
    assert np.prod(sizes, axis=1).sum() == 2500 * 1600
    assert len(ax.texts) > 0
    pyplot.close(ax.figure)


def test_noise_is_refused(rng):
    with pytest.raises(sixlr.ToleranceError, match="noisy"):
        sixlr.hierarchical(lambda a, b: rng.random((len(a), len(b))), np.arange(600.0))


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"Y": 1e-6}, TypeError, "write tol="),
        ({"Y": np.ones((5, 3)), "diagonal": 1}, ValueError, "square"),
        ({"diagonal": np.ones(3)}, ValueError, r"diagonal must .* \(200,\)"),
        ({"diagonal": np.nan}, ValueError, "diagonal must be finite"),
        ({"diagonal": 1j}, TypeError, "diagonal is complex"),
        ({"near": 3}, TypeError, "near must be a function"),
        ({"near": lambda i, j: np.ones(3)}, ValueError, "near must return shape"),
        ({"near": lambda i, j: np.full((len(i), len(j)), np.inf)}, ValueError, "near's values"),
        ({"store": "yes"}, ValueError, "store must be"),
        ({"tol": 0}, ValueError, "tol must be"),
    ],
)
def test_bad_arguments_are_named(arguments, kind, words):
    with pytest.raises(kind, match=words):
        sixlr.hierarchical(COULOMB, sphere(200), **arguments)


def hermitian(x, y):
    return np.exp(1j * (x[:, :1] - y[:, 0])) / (1 + inverse_distance(x, y))


def skewed_nearby(x, y):
    near = inverse_distance(x, y)
    return near + (near > 30) * np.sign(x[:, :1] - y[:, 0])


@pytest.mark.parametrize("store", [True, False])
@pytest.mark.parametrize(
    ("kernel", "n"), [(hermitian, 30), (hermitian, 300), (skewed_nearby, 3000)]
)
def test_a_false_claim_of_symmetry_is_noticed_in_the_near_field(kernel, n, store, rng):
    declared = kernels.Function(kernel, symmetric=True)
    with pytest.raises(sixlr.ToleranceError, match="the kernel is not symmetric as declared"):
        sixlr.hierarchical(declared, rng.random((n, 2)), store=store)


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_a_near_field_must_be_symmetric_to_the_tolerance(unit, rng):
    x = rng.random((1500, 2))

    def build(skew):
        dense = unit * inverse_distance(x, x) * (1 + skew * rng.random((1500, 1)))
        near = kernels.Entries(lambda i, j: dense[np.ix_(i, j)], symmetric=True)
        kernel = kernels.Function(lambda a, b: unit * inverse_distance(a, b), symmetric=True)
        return relative(sixlr.hierarchical(kernel, x, near=near).toarray() / unit, dense / unit)

    assert build(1e-7) <= 1e-6
    with pytest.raises(sixlr.ToleranceError, match="near is not symmetric"):
        build(1e-4)


@pytest.mark.parametrize(("tol", "least", "most"), [(1e-4, 1e-9, 1e-7), (1e-6, 0, 1e-14)])
def test_a_stored_near_field_is_rounded_only_at_a_loose_tol(tol, least, most):
    x, kernel = sphere(3000), kernels.Laplace3D()
    dense = reference(kernel)(x, x)
    found = sixlr.hierarchical(kernel, x, tol=tol, store=True).toarray()
    nearest = dense > dense.max() / 1.2
    assert least <= relative(found[nearest], dense[nearest]) < most
    assert relative(found, dense) < tol
