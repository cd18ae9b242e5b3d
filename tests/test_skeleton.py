"""skeletonize and Skeleton, against dense NumPy matrices."""

import numpy as np
import pytest
import scipy.linalg
from references import entries_of, inverse_distance, reference, relative, rotation, square, svd_rank
from scipy.spatial.distance import cdist

import sixlr
from sixlr import Box, Nodes, kernels, skeletonize

COULOMB = kernels.InverseDistance()
NEAR, FAR = Box([0, 0], [1, 1]), Box([2, 2], [3, 3])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def inside(box, count, rng):
    local = rng.uniform(box.lo, box.hi, (count, len(box.lo)))
    return local if box.axes is None else local @ box.axes


def skewed(x, y):
    """Complex, and neither symmetric nor Hermitian, so that a wrong transpose shows."""
    return np.exp(1j * x[:, :1]) * inverse_distance(x, y) * (1 + y[:, 1])


def own_error(skeleton, dense, x, y):
    """The error of the skeleton's points alone: nothing else of sixlr's takes part."""
    middle = np.linalg.solve(dense(skeleton.x, skeleton.y), dense(skeleton.x, y))
    return relative(dense(x, skeleton.y) @ middle, dense(x, y))


def orders_of(grid):
    return [len(np.unique(line)) for line in grid.T]


@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-12])
@pytest.mark.parametrize(
    ("kernel", "boxes"),
    [
        (kernels.Log(), (Box([0], [1]), Box([1.1], [4]))),
        (COULOMB, (NEAR, FAR)),
        (COULOMB, (NEAR, Box([2, 0], [3, 1]))),
        (kernels.Gaussian(), (NEAR, NEAR)),
        (kernels.Helmholtz2D(5), (NEAR, FAR)),
        (kernels.Helmholtz3D(1), (Box([0, 0, 0], [1, 1, 1]), Box([6, 0, 0], [7, 1, 1]))),
    ],
    ids=["1D", "squares", "side by side", "overlapping", "complex", "cubes"],
)
def test_boxes_meet_the_tolerance_near_the_best_rank(kernel, boxes, tol, rng):
    skeleton, dense = skeletonize(kernel, *boxes, tol), reference(kernel)
    x, y = (inside(box, 400, rng) for box in boxes)
    assert own_error(skeleton, dense, x, y) <= tol
    assert skeleton.report.error <= tol
    assert skeleton.rank <= 1.5 * svd_rank(dense(x, y), tol) + 4
    assert skeleton.report.candidates == tuple(map(len, skeleton.candidates))
    for chosen, candidates in zip((skeleton.x, skeleton.y), skeleton.candidates, strict=True):
        assert chosen.shape == (skeleton.rank, x.shape[1])
        assert not cdist(chosen, candidates).min(axis=1).any()


def test_close_boxes_hold_the_tolerance_on_their_facing_edges():
    skeleton = skeletonize(COULOMB, NEAR, Box([1.5, 0], [2.5, 1]), 1e-6)
    edge = np.c_[np.ones(200), np.linspace(0, 1, 200)]
    assert own_error(skeleton, inverse_distance, square(20), square(20, [1.5, 0])) <= 1e-6
    assert own_error(skeleton, inverse_distance, edge, edge * [1.5, 1]) <= 1e-6


def test_rotated_flat_boxes_cost_no_more_than_aligned_ones(rng):
    corners = ([-1, 0, 0], [-1, 1, 1.5]), ([0, 0, -1], [1.5, 1, -1])
    axes = rotation(3, rng)
    boxes = [Box(lo, hi, axes) for lo, hi in corners]
    turned = skeletonize(COULOMB, *boxes, 1e-8)
    aligned = skeletonize(COULOMB, *(Box(lo, hi) for lo, hi in corners), 1e-8)
    x, y = (inside(box, 400, rng) for box in boxes)
    assert own_error(turned, inverse_distance, x, y) <= 1e-8
    assert relative(turned.low_rank(x, y).toarray(), inverse_distance(x, y)) <= 1e-8
    assert abs(turned.rank - aligned.rank) <= 3
    assert np.allclose(turned.candidates[0] @ axes[0], -1, rtol=0, atol=1e-14)
    with pytest.raises(ValueError, match="outside"):
        turned.row_basis(x + 1e-6 * axes[0])


def test_a_box_that_is_one_point(rng):
    skeleton = skeletonize(COULOMB, Box([0, 1], [0, 1]), FAR, 1e-12)
    assert skeleton.rank == 1
    assert own_error(skeleton, inverse_distance, [[0, 1]], inside(FAR, 50, rng)) <= 1e-14


def test_three_unknowns_per_point(rng):
    kernel, boxes = kernels.Stokes(), (Box([0, 0, 0], [1, 1, 0]), Box([3, 0, 1], [4, 1, 1]))
    skeleton = skeletonize(kernel, *boxes, 1e-5)
    x, y = (inside(box, 100, rng) for box in boxes)
    dense, basis = reference(kernel)(x, y), skeleton.row_basis(x)
    assert relative(skeleton.low_rank(x, y).toarray(), dense) <= 1e-5
    assert basis.shape == (300, skeleton.rank)
    assert relative(basis @ np.linalg.lstsq(basis, dense, rcond=None)[0], dense) <= 1e-5


def test_nodes_meet_the_tolerance_in_the_weighted_norm(rng):
    x, y = inside(NEAR, 500, rng), inside(FAR, 400, rng)
    u, v = 10 ** rng.uniform(-6, 0, 500), 10 ** rng.uniform(-6, 0, 400)
    skeleton = skeletonize(COULOMB, Nodes(x, u), Nodes(y, v), 1e-8)
    middle = np.linalg.solve(
        inverse_distance(skeleton.x, skeleton.y), inverse_distance(skeleton.x, y)
    )
    scale = np.sqrt(np.outer(u, v))
    approximation = inverse_distance(x, skeleton.y) @ middle
    assert relative(scale * approximation, scale * inverse_distance(x, y)) <= 1e-8
    assert not cdist(skeleton.x, x).min(axis=1).any()


@pytest.mark.parametrize("light", [0, 1e-30])
def test_nodes_without_weight_cost_no_rank(light, rng):
    x = inside(NEAR, 300, rng)
    is_heavy = x[:, 0] < 0.3
    skeleton = skeletonize(COULOMB, Nodes(x, np.where(is_heavy, 1, light)), FAR, 1e-9)
    assert skeleton.rank <= skeletonize(COULOMB, Nodes(x), FAR, 1e-9).rank - 3
    assert own_error(skeleton, inverse_distance, x[is_heavy], square(15, 2)) <= 1e-9


@pytest.mark.parametrize("nodes_first", [True, False])
def test_nodes_on_one_side_and_a_box_on_the_other(nodes_first, rng):
    angles = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    ring = 2 * np.c_[np.cos(angles), np.sin(angles)] + 0.5
    order = slice(None, None, 1 if nodes_first else -1)
    skeleton = skeletonize(COULOMB, *(Nodes(ring), NEAR)[order], 1e-7)
    assert own_error(skeleton, inverse_distance, *(ring, inside(NEAR, 300, rng))[order]) <= 1e-7


def test_one_skeleton_serves_many_point_sets(rng):
    skeleton = skeletonize(COULOMB, NEAR, FAR, 1e-8)
    for m, n, store in [(700, 900, True), (2000, 50, False), (90, 90, True), (300, 400, False)]:
        x, y = inside(NEAR, m, rng), inside(FAR, n, rng)
        block = skeleton.low_rank(x, y, store=store)
        assert relative(block.toarray(), inverse_distance(x, y)) <= 1e-8
        assert np.array_equal(block.skeleton.x, skeleton.x)
    assert skeleton.low_rank(np.empty((0, 2)), y).shape == (0, len(y))


def test_reuse_on_sums_of_points(rng):
    x, y, weights = inside(NEAR, 200, rng), inside(FAR, 300, rng), rng.random(300)
    sums = sixlr.Quadrature(y, weights, np.arange(0, 301, 3))
    dense = (inverse_distance(x, y) * weights).reshape(200, 100, 3).sum(axis=2)
    block = skeletonize(COULOMB, NEAR, FAR, 1e-8).low_rank(x, sums)
    assert relative(block.toarray(), dense) <= 1e-8


def test_a_skeleton_that_misses_on_new_points_is_replaced():
    skeleton = skeletonize(COULOMB, Nodes(square(2)), Nodes(square(2, 2)), 1e-9)
    x, y = square(20), square(20, 2)
    assert own_error(skeleton, inverse_distance, x, y) > 1e-6
    assert relative(skeleton.low_rank(x, y).toarray(), inverse_distance(x, y)) <= 1e-9


@pytest.mark.parametrize("dense", [inverse_distance, skewed], ids=["real", "complex"])
def test_bases_and_solve(dense, rng):
    skeleton = skeletonize(dense, NEAR, FAR, 1e-6)
    x, y, core = inside(NEAR, 150, rng), inside(FAR, 120, rng), dense(skeleton.x, skeleton.y)
    s, t = skeleton.row_basis(x), skeleton.column_basis(y)
    assert relative(s @ core, dense(x, skeleton.y)) <= 1e-13
    assert relative(core @ t.T, dense(skeleton.x, y)) <= 1e-13
    assert relative(s @ core @ t.T, dense(x, y)) <= 1e-6
    assert max(abs(s).max(), abs(t).max()) <= 10
    assert relative(skeleton.row_basis(skeleton.x), np.eye(skeleton.rank)) <= 1e-6
    assert relative(skeleton.column_basis(skeleton.y), np.eye(skeleton.rank)) <= 1e-6
    for shape in [(skeleton.rank,), (skeleton.rank, 3)]:
        for known in (rng.normal(size=shape), rng.normal(size=shape) + 1j):
            assert relative(skeleton.solve(core @ known), known) <= 1e-6
    with pytest.raises(ValueError, match="B must have shape"):
        skeleton.solve(np.ones(skeleton.rank + 1))


def test_points_outside_are_refused_and_the_boundary_is_inside():
    skeleton, x, y = skeletonize(COULOMB, NEAR, FAR), square(5), square(5, 2)
    assert relative(skeleton.low_rank(x, y).toarray(), inverse_distance(x, y)) <= 1e-6
    for call, side in [
        (lambda: skeleton.low_rank(x + 1e-6, y), "x"),
        (lambda: skeleton.low_rank(x, y - 1e-6), "y"),
        (lambda: skeleton.row_basis(y), "x"),
        (lambda: skeleton.column_basis(x), "y"),
        (lambda: skeletonize(COULOMB, Nodes(x), FAR).row_basis(x + 0.5), "x"),
    ]:
        with pytest.raises(ValueError, match=f"outside the skeleton's {side} domain"):
            call()
    with pytest.raises(ValueError, match="dimension"):
        skeleton.row_basis(np.zeros((4, 3)))
    with pytest.raises(ValueError, match="finite"):
        skeleton.row_basis([[np.nan, 0]])


@pytest.mark.parametrize(
    ("orders", "expected"),
    [(7, [[7, 7], [7, 7]]), ([6, 8], [[6, 8], [6, 8]]), (([5, 6], [7, 8]), [[5, 6], [7, 8]])],
)
@pytest.mark.parametrize("rule", ["chebyshev", "legendre"])
def test_fixed_orders_give_the_classical_nodes(orders, expected, rule):
    skeleton = skeletonize(COULOMB, NEAR, FAR, 1e-4, orders=orders, rule=rule)
    gauss = {
        "chebyshev": np.polynomial.chebyshev.chebgauss,
        "legendre": np.polynomial.legendre.leggauss,
    }[rule]
    assert skeleton.report.nodes == rule
    assert own_error(skeleton, inverse_distance, square(15), square(15, 2)) <= 1e-4
    for grid, box, counts in zip(skeleton.candidates, (NEAR, FAR), expected, strict=True):
        assert len(grid) == np.prod(counts)
        for line, lo, count in zip(grid.T, box.lo, counts, strict=True):
            assert relative(np.unique(line), lo + (1 + np.sort(gauss(count)[0])) / 2) <= 1e-14


@pytest.mark.parametrize("delta", [1e-3, 1e-6, 1e-9])
def test_delta_is_the_interpolation_error_at_the_midpoints(delta):
    def line(t):
        return 1 / (2 + t)

    def error(order):
        t = np.linspace(-1, 1, 500)
        return abs(np.polynomial.Chebyshev.interpolate(line, order - 1)(t) - line(t)).max()

    boxes = Box([-1], [1]), Box([-2.5], [-1.5])
    skeleton = skeletonize(COULOMB, *boxes, delta=delta, probe="midpoint", refine=False)
    order = len(skeleton.candidates[0])
    assert error(order) <= 2 * delta < error(order - 2)


def test_the_default_delta_and_the_probes():
    def orders(**options):
        skeleton = skeletonize(
            COULOMB, NEAR, Box([1.3, 0], [2.3, 1]), 1e-8, refine=False, **options
        )
        return np.array(orders_of(skeleton.candidates[0]))

    assert (orders() == orders(delta=1e-8**0.75)).all()
    assert (orders(probe="nearest") > orders(probe="midpoint")).all()


def test_unrefined_is_pivoted_qr_of_the_weighted_matrix(rng):
    x, y, u, v = inside(NEAR, 60, rng), inside(FAR, 70, rng), rng.random(60), rng.random(70)
    weighted = np.sqrt(np.outer(u, v)) * inverse_distance(x, y)
    skeleton = skeletonize(COULOMB, Nodes(x, u), Nodes(y, v), rank=3, refine=False)
    for chosen, points, matrix in ((skeleton.x, x, weighted.T), (skeleton.y, y, weighted)):
        pivots = scipy.linalg.qr(matrix, mode="r", pivoting=True)[1][:3]
        assert set(map(tuple, chosen)) == set(map(tuple, points[pivots]))


def test_coarse_grids_raise_unless_the_error_is_only_reported(rng):
    with pytest.raises(sixlr.ToleranceError, match="too coarse") as caught:
        skeletonize(COULOMB, NEAR, FAR, 1e-10, orders=3)
    assert caught.value.error > 1e-10
    skeleton = skeletonize(COULOMB, NEAR, FAR, 1e-10, orders=3, refine=False)
    x, y = inside(NEAR, 300, rng), inside(FAR, 300, rng)
    error, block = own_error(skeleton, inverse_distance, x, y), skeleton.low_rank(x, y)
    assert 1e-10 < error / 10 <= skeleton.report.error <= 10 * error
    assert error / 2 <= block.report.error <= 2 * error


@pytest.mark.parametrize("rank", [0, 1, 12])
def test_a_fixed_rank(rank, rng):
    x, y = inside(NEAR, 200, rng), inside(FAR, 200, rng)
    dense, skeleton = inverse_distance(x, y), skeletonize(COULOMB, NEAR, FAR, rank=rank)
    best = np.linalg.norm(np.linalg.svd(dense, compute_uv=False)[rank:]) / np.linalg.norm(dense)
    assert skeleton.rank == rank
    assert relative(skeleton.low_rank(x, y).toarray(), dense) <= 10 * best


def test_the_same_call_gives_the_same_skeleton():
    first, second = (skeletonize(COULOMB, NEAR, FAR, 1e-9, seed=3, threads=n) for n in (1, 2))
    assert np.array_equal(first.x, second.x)
    assert np.array_equal(first.y, second.y)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"x_domain": square(3)}, TypeError, "x_domain must be"),
        ({"y_domain": Box([2], [3])}, ValueError, "dimension"),
        ({"kernel": entries_of(np.ones((4, 4)))}, ValueError, "Entries"),
        ({"kernel": lambda x, y: np.full((len(x), len(y)), np.nan)}, ValueError, "finite"),
        ({"tol": 0}, ValueError, "tol must be"),
        ({"rank": -1}, ValueError, "rank must be"),
        ({"orders": 0}, ValueError, "orders must be"),
        ({"orders": 2.5}, TypeError, "orders must be"),
        ({"orders": [3, 3, 3]}, ValueError, "orders must be"),
        ({"orders": 1000}, ValueError, "lower the orders"),
        ({"orders": 5, "delta": 1e-3}, ValueError, "not both"),
        (
            {"orders": 5, "x_domain": Nodes([[0, 0]]), "y_domain": Nodes([[1, 1]])},
            ValueError,
            "Box",
        ),
        ({"delta": 1.5}, ValueError, "delta must be"),
        ({"delta": np.nan}, ValueError, "delta must be"),
        ({"rule": "simpson"}, ValueError, "rule must be"),
        ({"probe": "corner"}, ValueError, "probe must be"),
        ({"refine": "no"}, TypeError, "refine must be"),
    ],
)
def test_bad_arguments(change, error, message):
    with pytest.raises(error, match=message):
        skeletonize(**{"kernel": COULOMB, "x_domain": NEAR, "y_domain": FAR} | change)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (Box, ([], []), "length"),
        (Box, ([0, 0], [1]), "length"),
        (Box, ([1], [0]), "above hi"),
        (Box, ([0], [np.inf]), "finite"),
        (Box, ([0, 0], [1, 1], [[1, 1], [0, 1]]), "orthonormal"),
        (Nodes, (np.empty((0, 2)),), "at least one"),
        (Nodes, ([0, np.nan],), "finite"),
        (Nodes, ([0, 1], [1]), "each of 2"),
        (Nodes, ([0, 1], [1, -1]), "negative"),
        (Nodes, ([0, 1], [0, 0]), "all zero"),
    ],
)
def test_bad_domains(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(*arguments)


def test_close_boxes_leave_their_grids_before_those_grow_large(rng):
    kernel, shift = kernels.Log(), np.array([1.126, 0])
    boxes = sixlr.Box([0, 0], [1, 1]), sixlr.Box(shift, shift + 1)
    skeleton = sixlr.skeletonize(kernel, *boxes, 1e-11)
    assert skeleton.report.evaluations < 15e6
    x, y = rng.random((600, 2)), rng.random((600, 2)) + shift
    found = skeleton.row_basis(x) @ reference(kernel)(skeleton.x, y)
    assert relative(found, reference(kernel)(x, y)) <= 1e-11
