"""Collocation and Galerkin blocks, against dense sums in NumPy."""

from math import factorial

import numpy as np
import pytest
from references import reference, relative, rotation, svd_rank
from surfaces import (
    LAYERS,
    area_vectors,
    areas,
    assemble,
    at_centroids,
    centroids,
    collocation,
    ellipse_arc,
    panels,
    plate,
    torus_patch,
)

import sixlr
from sixlr import Quadrature, kernels

LAPLACE = kernels.Laplace3D()
KERNELS_3D = [LAPLACE, kernels.Helmholtz3D(4), kernels.Helmholtz3D(3 + 0.5j)]
KERNELS_2D = [kernels.Laplace2D(), kernels.Helmholtz2D(6)]
TOLERANCES = (1e-3, 1e-7, 1e-11)

every_layer = pytest.mark.parametrize("layer", LAYERS)
both_methods = pytest.mark.parametrize("tested", [at_centroids, panels], ids=["colloc", "galerkin"])


def assert_compresses(kernel, rows, cols, tolerances=TOLERANCES, **options):
    """Check the dense matrix and the block at each tolerance. Return the former and the last."""
    exact = assemble(kernel, rows, cols)
    if isinstance(kernel, kernels.Kernel):
        assert relative(kernel(rows, cols), exact) < 1e-13
    for tol in tolerances:
        block = sixlr.low_rank(kernel, rows, cols, tol, **options)
        assert relative(block.toarray(), exact) <= tol
    return exact, block


@pytest.mark.parametrize("order", range(1, 31))
def test_triangle_rules_are_exact_to_their_order(order):
    rule = Quadrature.from_triangles([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[0, 1, 2]], order)
    x, y, _ = rule.points.T
    assert min(x.min(), y.min(), (1 - x - y).min(), rule.weights.min()) > 0
    for a in range(order + 1):
        for b in range(order + 1 - a):
            exact = factorial(a) * factorial(b) / factorial(a + b + 2)
            assert rule.weights @ (x**a * y**b) == pytest.approx(exact, rel=1e-12, abs=0)


@pytest.mark.parametrize(("order", "count"), [(1, 1), (2, 3), (3, 6), (4, 6), (5, 7), (6, 12)])
def test_triangles_in_space_keep_their_areas_centroids_and_normals(order, count):
    mesh = torus_patch(0, cells=3)
    rule = panels(mesh, derivative=True, order=order)
    assert len(rule) == 18
    np.testing.assert_array_equal(rule.offsets, count * np.arange(19))

    def integrate(values):
        return np.add.reduceat(rule.weights[:, None] * values, rule.offsets[:-1])

    assert relative(integrate(1)[:, 0], areas(*mesh)) < 1e-14
    assert relative(integrate(rule.points), areas(*mesh)[:, None] * centroids(*mesh)) < 1e-14
    assert relative(integrate(rule.normals), area_vectors(*mesh)) < 1e-14
    assert panels(mesh, order=order).normals is None


def test_the_double_layer_of_a_closed_surface_is_its_solid_angle():
    vertices = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    outward = [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]]
    surface = Quadrature.from_triangles(vertices, outward, 30, derivative=True)
    inside_and_outside = LAPLACE([[0, 0, 0], [4, 1, 0]], surface).sum(axis=1)
    np.testing.assert_allclose(inside_and_outside, [-1, 0], atol=1e-4)


@pytest.mark.parametrize("kernel", KERNELS_3D + KERNELS_2D, ids=repr)
def test_normals_differentiate_in_their_own_variable(kernel):
    rng, step = np.random.default_rng(0), 1e-4
    x, y, m, n = rng.random((4, 5, 3 if kernel in KERNELS_3D else 2))
    y += 2

    def along_m(y):
        return (reference(kernel)(x + step * m, y) - reference(kernel)(x - step * m, y)) / (
            2 * step
        )

    mixed = (along_m(y + step * n) - along_m(y - step * n)) / (2 * step)
    assert relative(kernel(collocation(x, m), y), along_m(y)) < 1e-6
    assert relative(kernel(y, collocation(x, m)), along_m(y).T) < 1e-6
    assert relative(kernel(collocation(x, m), collocation(y, n)), mixed) < 1e-6


@every_layer
@both_methods
@pytest.mark.parametrize("kernel", KERNELS_3D, ids=repr)
def test_far_blocks_of_a_curved_surface(kernel, tested, layer):
    dx, dy = LAYERS[layer]
    rows, cols = tested(torus_patch(0), dx), panels(torus_patch(1.6, cells=11), dy)
    exact, block = assert_compresses(kernel, rows, cols)
    assert block.rank <= 1.5 * svd_rank(exact, TOLERANCES[-1])


@every_layer
@pytest.mark.parametrize("points_per_row", [1, 3], ids=["colloc", "galerkin"])
@pytest.mark.parametrize("kernel", KERNELS_2D, ids=repr)
def test_far_blocks_of_a_curve(kernel, points_per_row, layer):
    dx, dy = LAYERS[layer]
    rows, cols = ellipse_arc(0, dx, 90, points_per_row), ellipse_arc(1.5, dy, 80)
    exact, block = assert_compresses(kernel, rows, cols)
    assert block.rank <= svd_rank(exact, TOLERANCES[-1]) + 5


@every_layer
def test_patches_one_element_apart(layer):
    dx, dy = LAYERS[layer]
    rows, cols = panels(torus_patch(0), dx), panels(torus_patch(0.66), dy)
    assert_compresses(LAPLACE, rows, cols, (1e-3, 1e-8))


@both_methods
@pytest.mark.parametrize("layer", ["double", "adjoint"])
@pytest.mark.parametrize("kernel", KERNELS_3D[:2], ids=repr)
class TestCoplanarPanels:
    def test_along_the_axes_the_block_is_exactly_zero(self, kernel, layer, tested):
        dx, dy = LAYERS[layer]
        block = sixlr.low_rank(kernel, tested(plate(0), dx), panels(plate(2), dy), 1e-10)
        assert block.rank == 0
        assert not block.toarray().any()
        assert not (block @ np.ones(200)).any()

    def test_tilted_the_block_is_rounding_noise(self, kernel, layer, tested):
        dx, dy = LAYERS[layer]
        turn = rotation(3, np.random.default_rng(1))
        left, right = ((vertices @ turn, faces) for vertices, faces in (plate(0), plate(2)))
        block = sixlr.low_rank(kernel, tested(left, dx), panels(right, dy), 1e-10)
        single = assemble(kernel, tested(left), panels(right))
        assert np.linalg.norm(block.toarray()) < 1e-13 * np.linalg.norm(single)
        assert block.rank < 20

    @pytest.mark.parametrize("tilted", [False, True])
    def test_folded_part_of_the_block_vanishes(self, kernel, layer, tested, tilted):
        dx, dy = LAYERS[layer]
        turn = rotation(3, np.random.default_rng(2)) if tilted else np.eye(3)
        left, right = ((v @ turn, f) for v, f in (plate(0, folded=True), plate(2, folded=True)))
        exact, _ = assert_compresses(kernel, tested(left, dx), panels(right, dy))
        assert np.mean(abs(exact) < 1e-12 * abs(exact).max()) == 0.5


@pytest.mark.parametrize("seed", range(4))
def test_one_raised_vertex_among_coplanar_panels_is_found(seed):
    vertices, faces = plate(2, cells=20)
    vertices[np.random.default_rng(seed).integers(len(vertices)), 2] = 0.01
    rows, cols = at_centroids(plate(0, cells=15)), panels((vertices, faces), derivative=True)
    exact, _ = assert_compresses(LAPLACE, rows, cols, seed=seed)
    assert 1 <= exact.any(axis=0).sum() <= 6


@every_layer
@both_methods
@pytest.mark.parametrize("fine_ends_face", [False, True])
def test_areas_that_vary_100000_fold(fine_ends_face, tested, layer):
    ticks = np.r_[0, np.cumsum(np.geomspace(1, 400, 11))]
    ticks /= ticks[-1]
    left = torus_patch(0, ticks=1 - ticks[::-1] if fine_ends_face else ticks)
    right = torus_patch(0.9, ticks=ticks if fine_ends_face else 1 - ticks[::-1])
    assert all(areas(*mesh).max() > 1e5 * areas(*mesh).min() for mesh in (left, right))
    dx, dy = LAYERS[layer]
    assert_compresses(LAPLACE, tested(left, dx), panels(right, dy))


def ragged(corner, derivative, rng):
    """Rows of up to 8 points with weights of either sign. The first, last and others are empty."""
    counts = np.r_[0, rng.integers(0, 9, 150), 0]
    points = np.repeat(corner + rng.random((len(counts), 3)), counts, axis=0)
    points += 0.02 * rng.normal(size=points.shape)
    normals = rng.normal(size=points.shape) if derivative else None
    return Quadrature(points, rng.normal(size=len(points)), np.r_[0, np.cumsum(counts)], normals)


@every_layer
@pytest.mark.parametrize("nodes", ["auto", "points"])
def test_ragged_and_empty_rows(layer, nodes):
    rng, (dx, dy) = np.random.default_rng(3), LAYERS[layer]
    rows, cols = ragged(0, dx, rng), ragged(3, dy, rng)
    _, block = assert_compresses(LAPLACE, rows, cols, nodes=nodes)
    assert not block.toarray()[np.diff(rows.offsets) == 0].any()
    assert not block.toarray()[:, np.diff(cols.offsets) == 0].any()


@pytest.mark.parametrize(
    "side",
    [
        Quadrature(np.empty((0, 3)), [], [0]),
        Quadrature(np.empty((0, 3)), [], [0, 0, 0]),
        Quadrature(np.eye(3), [0, 0, 0], [0, 1, 3]),
        Quadrature.from_triangles(np.eye(3), [[0, 1, 1], [2, 2, 2]], 4, derivative=True),
    ],
    ids=["no rows", "no points", "no weight", "no area"],
)
def test_sides_that_sum_to_nothing(side):
    other = panels(torus_patch(2, cells=4))
    zeros = np.zeros((len(side), len(other)))
    np.testing.assert_array_equal(sixlr.low_rank(LAPLACE, side, other).toarray(), zeros)
    np.testing.assert_array_equal(sixlr.low_rank(LAPLACE, other, side).toarray(), zeros.T)


def test_weights_that_nearly_cancel():
    """Each row is a difference quotient, a thousand times smaller than its terms."""
    centres = centroids(*torus_patch(0))
    points = np.stack([centres, centres + 1e-3], axis=1).reshape(-1, 3)
    dipoles = Quadrature(points, np.tile([1, -1], len(centres)), np.arange(0, len(points) + 1, 2))
    cols = panels(torus_patch(1.6))
    exact = assemble(LAPLACE, dipoles, cols)
    for tol in (1e-3, 1e-8):
        assert relative(sixlr.low_rank(LAPLACE, dipoles, cols, tol).toarray(), exact) <= tol


def test_a_python_kernel_is_integrated_too():
    def skewed(x, y):
        return (2 + x[:, :1]) * reference(kernels.Helmholtz3D(2))(x, y)

    assert_compresses(skewed, panels(torus_patch(0)), panels(torus_patch(1.6)))


@every_layer
@pytest.mark.parametrize(
    ("kernel", "rows", "cols"),
    [
        (LAPLACE, lambda d: panels(torus_patch(0), d), lambda d: panels(torus_patch(3), d)),
        (KERNELS_2D[1], lambda d: ellipse_arc(0, d, 60), lambda d: ellipse_arc(3, d, 50)),
    ],
    ids=["3D", "2D"],
)
def test_chebyshev_nodes(kernel, rows, cols, layer):
    dx, dy = LAYERS[layer]
    _, block = assert_compresses(kernel, rows(dx), cols(dy), (1e-3, 1e-6), nodes="chebyshev")
    assert block.report.nodes == "chebyshev"


def test_products_and_factors_without_storage():
    kernel, rng = kernels.Helmholtz3D(4), np.random.default_rng(4)
    rows, cols = panels(torus_patch(0)), panels(torus_patch(1.6, cells=9), derivative=True)
    exact, block = assert_compresses(kernel, rows, cols, (1e-9,), store=False)
    v, w = rng.normal(size=len(cols)), rng.normal(size=len(rows))
    bound = 1e-9 * np.linalg.norm(exact)
    assert np.linalg.norm(block @ v - exact @ v) <= bound * np.linalg.norm(v)
    assert np.linalg.norm(block.H @ w - exact.conj().T @ w) <= bound * np.linalg.norm(w)
    assert relative(np.matmul(*block.factors()), exact) <= 1e-9


def test_far_blocks_need_only_single_integrals():
    pairs = []

    def counted(x, y):
        pairs.append(len(x) * len(y))
        return reference(LAPLACE)(x, y)

    rows, cols = (panels(torus_patch(start, cells=30), order=4) for start in (0, 1.6))
    block = sixlr.low_rank(kernels.Function(counted, float), rows, cols, 1e-6)
    assert block.report.evaluations == sum(pairs)
    single_integrals = (len(rows.points) + len(cols.points)) * block.rank
    # Crosses of the Galerkin matrix itself would cost six times the single integrals.
    assert single_integrals <= sum(pairs) <= 2.5 * single_integrals


def test_the_arrays_are_copied():
    points, weights, offsets = np.eye(3), np.ones(3), np.array([0, 1, 3])
    rule = Quadrature(points, weights, offsets, points)
    before = LAPLACE(rule, [[5, 5, 6]])
    points[:], weights[:], offsets[:] = 7, 7, 0
    np.testing.assert_array_equal(LAPLACE(rule, [[5, 5, 6]]), before)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"points": np.full((3, 3), np.nan)}, ValueError, "points must be finite"),
        ({"points": np.zeros((3, 3, 1))}, ValueError, "points must have shape"),
        ({"weights": [1, 1]}, ValueError, "one number for each of the 3 points"),
        ({"weights": [1, np.inf, 1]}, ValueError, r"weights\[1\] is inf"),
        ({"weights": [1, 1j, 1]}, TypeError, "weights must be real"),
        ({"offsets": []}, ValueError, "start with 0"),
        ({"offsets": [1, 3]}, ValueError, "start with 0"),
        ({"offsets": [0, 2, 1, 3]}, ValueError, "must not fall"),
        ({"offsets": [0, 2]}, ValueError, "end with the number of points"),
        ({"offsets": [0, 4]}, ValueError, "end with the number of points"),
        ({"offsets": [0, 1.5, 3]}, TypeError, "offsets must hold integers"),
        ({"normals": np.ones((2, 3))}, ValueError, "normals must have shape"),
        ({"normals": np.ones((3, 2))}, ValueError, "normals must have shape"),
        ({"normals": np.full((3, 3), np.nan)}, ValueError, "normals must be finite"),
    ],
)
def test_bad_rules(change, error, message):
    with pytest.raises(error, match=message):
        Quadrature(**{"points": np.eye(3), "weights": [1, 1, 1], "offsets": [0, 3]} | change)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"vertices": np.ones((3, 2))}, ValueError, "vertices must have shape"),
        ({"vertices": np.full((3, 3), np.inf)}, ValueError, "vertices must be finite"),
        ({"faces": [[1, 2, 3]]}, ValueError, "numbered from 0"),
        ({"faces": [[0, 1, -1]]}, ValueError, r"faces\[0, 2\] is -1"),
        ({"faces": [[0, 1, 2, 0]]}, ValueError, "faces must have shape"),
        ({"faces": [0, 1, 2]}, ValueError, "faces must be a 2-D array"),
        ({"faces": [[0.0, 1.0, 2.0]]}, TypeError, "faces must hold integers"),
        ({"order": 0}, ValueError, "order must be at least 1"),
        ({"order": 31}, ValueError, "order must be at most 30"),
        ({"order": 2.5}, TypeError, "order must be an integer"),
        ({"derivative": "yes"}, TypeError, "derivative must be True or False"),
    ],
)
def test_bad_meshes(change, error, message):
    arguments = {"vertices": np.eye(3), "faces": [[0, 1, 2]], "order": 2}
    with pytest.raises(error, match=message):
        Quadrature.from_triangles(**arguments | change)


def test_normals_need_a_kernel_with_a_derivative():
    kernel = reference(LAPLACE)
    with pytest.raises(ValueError, match="Y has normals, but this kernel has no derivative"):
        sixlr.low_rank(kernel, panels(plate(0, 2)), panels(plate(2, 2), derivative=True))


def test_sides_must_share_a_dimension():
    with pytest.raises(ValueError, match="same dimension"):
        sixlr.low_rank(LAPLACE, panels(plate(0, 2)), ellipse_arc(0))
