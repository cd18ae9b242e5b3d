import numpy as np
import pytest
from random_blocks import try_block
from references import (
    entries_of,
    inverse_distance,
    reference,
    relative,
    rotation,
    sphere,
    square,
    svd_rank,
    wendland,
)

import sixlr
from sixlr import kernels

COULOMB = kernels.InverseDistance()


def geometry(name, rng):
    flat = np.c_[square(25), np.zeros(625)]
    ball, circle = sphere(8000), np.exp(2j * np.pi * rng.random((2, 600, 1)))
    return {
        "squares": (square(25), square(25, 2)),
        "tilted squares": (flat @ rotation(3, rng), flat @ rotation(3, rng) + 3),
        "cubes": (rng.random((600, 3)), rng.random((700, 3)) + np.array([2, 0, 0])),
        "caps": (ball[ball[:, 0] > 0.85], ball[ball[:, 1] < -0.85]),
        "rings": (circle[0].view(float), 2 * circle[1].view(float)),
    }[name]


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize(
    ("name", "nodes"),
    [
        *[(name, "auto") for name in ("squares", "tilted squares", "cubes", "caps", "rings")],
        *[(name, "chebyshev") for name in ("squares", "tilted squares")],
    ],
)
def test_meets_the_tolerance_near_the_best_rank(name, nodes, tol, rng):
    x, y = geometry(name, rng)
    dense = inverse_distance(x, y)
    block = sixlr.low_rank(COULOMB, x, y, tol, nodes=nodes)
    error = relative(block.toarray(), dense)
    assert error <= tol
    assert block.rank <= 1.3 * svd_rank(dense, tol) + 3
    assert block.report.error == pytest.approx(error, rel=0.5)


@pytest.mark.parametrize("seed", range(80))
def test_random_blocks_never_miss_in_silence(seed):
    outcome = try_block(seed, largest=700)
    assert outcome.error is not None or "grids" in outcome.name
    assert (outcome.error or 0) <= 1, outcome.name


@pytest.mark.parametrize("seed", [205, 680, 769, 770])
def test_a_pivot_that_serves_only_a_few_repeated_points_is_kept(seed):
    outcome = try_block(seed, largest=4000)
    assert "repeats" in outcome.name
    assert outcome.error <= 1


@pytest.mark.parametrize("store", [True, False])
@pytest.mark.parametrize("kernel", [COULOMB, kernels.Helmholtz3D(4 + 1j)], ids=repr)
def test_products_factors_and_svd(kernel, store, rng):
    x, y = rng.random((2500, 2)), rng.random((300, 2)) + 2
    dense = reference(kernel)(x, y)
    block = sixlr.low_rank(kernel, x, y, 1e-12, store=store)
    assert (block.shape, block.dtype) == (dense.shape, dense.dtype)
    for op, exact in [
        (block, dense),
        (block.T, dense.T),
        (block.H, dense.conj().T),
        (block.H.T, dense.conj()),
    ]:
        assert relative(op.toarray(), exact) < 1e-12
        for shape in [(), (1,), (5,), (300,)]:
            v = rng.random((exact.shape[1], *shape)) + 1j * rng.random((exact.shape[1], *shape))
            w = rng.random((*shape, exact.shape[0]))
            assert relative(op @ v, exact @ v) < 1e-12
            assert relative(op @ v.real, exact @ v.real) < 1e-12
            assert relative(w @ op, w @ exact) < 1e-12
            assert relative(op.rmatvec(w.T), exact.conj().T @ w.T) < 1e-12
    assert block.T.T is block
    assert relative(np.matmul(*block.factors()), dense) < 1e-12

    u, s, vh = block.svd()
    assert relative(u * s @ vh, dense) < 1e-12
    np.testing.assert_allclose(
        s, np.linalg.svd(dense, compute_uv=False)[: len(s)], atol=1e-12 * s[0]
    )
    for basis in (u, vh.T):
        np.testing.assert_allclose(basis.conj().T @ basis, np.eye(len(s)), atol=1e-13)
    u, s, vh = block.svd(1e-5)
    assert len(s) == svd_rank(dense, 1e-5)
    assert relative(u * s @ vh, dense) <= 1e-5


def test_the_skeleton_is_what_the_block_is_made_of(rng):
    x, y = geometry("cubes", rng)
    block = sixlr.low_rank(COULOMB, x, y, 1e-5, nodes="points")
    rows, cols = block.skeleton.x, block.skeleton.y
    assert {tuple(p) for p in rows} <= {tuple(p) for p in x}
    cross = inverse_distance(x, cols) @ np.linalg.solve(
        inverse_distance(rows, cols), inverse_distance(rows, y)
    )
    assert relative(block.toarray(), cross) < 1e-13


@pytest.mark.parametrize("nodes", ["points", "chebyshev"])
@pytest.mark.parametrize("rank", [0, 1, 7, 20, 50])
def test_a_fixed_rank_reports_its_error(rank, nodes):
    x, y = square(25), square(25, 2)
    dense = inverse_distance(x, y)
    block = sixlr.low_rank(COULOMB, x, y, rank=rank, nodes=nodes)
    values = np.linalg.svd(dense, compute_uv=False)
    error = relative(block.toarray(), dense)
    assert block.rank == rank
    assert error <= max(10 * np.linalg.norm(values[rank:]) / np.linalg.norm(values), 1e-14)
    assert block.report.error == pytest.approx(error, rel=0.5, abs=1e-14)


def test_a_fixed_rank_stops_at_the_full_rank(rng):
    assert sixlr.low_rank(COULOMB, rng.random((4, 2)), rng.random((50, 2)), rank=10**9).rank == 4


def test_auto_takes_grids_only_for_large_filled_boxes(rng):
    x, y = square(80), square(80, 2)
    assert sixlr.low_rank(COULOMB, x, y).report.nodes == "chebyshev"
    assert sixlr.low_rank(inverse_distance, x, y).report.nodes == "points"
    assert sixlr.low_rank(COULOMB, x, y - [0.9, 2]).report.nodes == "points"
    ring = np.exp(2j * np.pi * rng.random((5000, 1))).view(float)
    assert sixlr.low_rank(COULOMB, ring, ring + 9).report.nodes == "points"


def test_cost_is_linear_and_counted():
    asked = []

    def counting(a, b):
        asked.append(len(a) * len(b))
        return inverse_distance(a, b)

    x, y = square(200), square(200, 2)
    block = sixlr.low_rank(kernels.Function(counting, float), x, y, 1e-8)
    factors = 2 * len(x) * block.rank
    assert block.report.evaluations == sum(asked) < 1.5 * factors
    assert len(asked) < 40
    assert 8 * factors <= block.nbytes < 8.1 * factors
    assert sixlr.low_rank(COULOMB, x, y, 1e-8, store=False).nbytes < 1.1 * (x.nbytes + y.nbytes)


def hidden_structure(name, rng):
    """A block in which a few of many points hold what a random sample would miss."""
    x, y = rng.random((6000, 2)), rng.random((2500, 2)) + np.array([2, 0])
    if name == "stray points":
        x[:3] = y[:3] + 1e-3
        return COULOMB, x, y, inverse_distance(x, y)
    if name == "two small contacts":
        x[:2], y[:2] = [[1.4, 0], [1.4, 1]], [[1.45, 0], [1.6, 1]]
        return wendland(0.3), x, y, wendland(0.3)(x, y)
    dense = inverse_distance(x, y)
    if name == "strong rows":
        dense[:3] *= 1e5 * np.cos(9 * y[:, 1])
    elif name == "faintly odd columns":
        dense[:, :2] += 1e-4 * rng.normal(size=(len(x), 2))
    elif name == "a wall":
        dense[x[:, 0] < 0.5], dense[:, :2] = 0, 0
        dense[x[:, 0] < 0.5, :2] = 1
    return entries_of(dense), x, y, dense


@pytest.mark.parametrize(
    "name", ["stray points", "two small contacts", "strong rows", "faintly odd columns", "a wall"]
)
def test_the_check_finds_what_few_points_hold(name, rng):
    kernel, x, y, dense = hidden_structure(name, rng)
    assert relative(sixlr.low_rank(kernel, x, y, 1e-8).toarray(), dense) <= 1e-8


@pytest.mark.parametrize("shape", [(1, 1), (2, 300), (300, 300), (40, 5000)])
def test_small_blocks_work_at_full_rank(shape, rng):
    x, y = rng.random((shape[0], 3)), rng.random((shape[1], 3))
    block = sixlr.low_rank(COULOMB, x, y, 1e-12)
    assert block.rank == min(shape)
    assert relative(block.toarray(), inverse_distance(x, y)) <= 1e-12


@pytest.mark.parametrize(("rows", "cols", "k"), [(2100, 2100, 70), (17_000, 600, 40)])
def test_a_block_of_high_rank_costs_little_more_than_its_factors(rows, cols, k, rng):
    x, y = rng.random((rows, 3)), rng.random((cols, 3)) + np.array([2, 0, 0])
    block = sixlr.low_rank(kernels.Helmholtz3D(k), x, y, 1e-6)
    r = np.linalg.norm(x[:, None] - y, axis=-1)
    assert relative(block.toarray(), np.exp(1j * k * r) / (4 * np.pi * r)) <= 1e-6
    assert 200 < block.rank < 400
    assert block.report.evaluations < 4 * block.rank * (rows + cols)


def test_the_check_finds_a_stray_point_that_a_sample_for_lines_leaves_out(rng):
    x, y = rng.random((30_000, 3)), rng.random((800, 3)) + np.array([1.3, 0, 0])
    strays = rng.choice(len(x), 5, replace=False)
    x[strays] = rng.random((5, 3)) + np.array([1.3, 0, 0])
    block = sixlr.low_rank(COULOMB, x, y, 1e-10)
    assert block.rank > 200
    assert relative(block.toarray(), inverse_distance(x, y)) <= 1e-10


def test_a_large_block_that_is_not_low_rank_is_refused(rng):
    x = rng.random((20000, 3))
    with pytest.raises(sixlr.ToleranceError, match=r"not of low rank.*Split them") as caught:
        sixlr.low_rank(COULOMB, x, x)
    assert isinstance(caught.value, sixlr.Error)
    assert caught.value.error > 1e-6


def test_grids_that_cannot_converge_say_what_to_use(rng):
    x, y = rng.random((2, 100, 9))
    with pytest.raises(sixlr.ToleranceError, match="nodes='points'"):
        sixlr.low_rank(COULOMB, x, y + 2, 1e-10, nodes="chebyshev")
