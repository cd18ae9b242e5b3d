"""The comparison methods, against dense NumPy matrices and textbook forms of the algorithms."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
from references import (
    entries_of,
    inverse_distance,
    reference,
    relative,
    rotation,
    square,
    svd_rank,
    wendland,
)

import sixlr
from sixlr import baselines, kernels

BY_ENTRIES = [baselines.aca, baselines.random_cur, baselines.rrqr, baselines.svd]
BY_GRIDS = [baselines.chebyshev, baselines.hca]
every_method = pytest.mark.parametrize("method", BY_ENTRIES + BY_GRIDS)
by_entries = pytest.mark.parametrize("method", BY_ENTRIES)
by_grids = pytest.mark.parametrize("method", BY_GRIDS)

COULOMB = kernels.InverseDistance()
X = np.random.default_rng(1).random((260, 2))
Y = np.random.default_rng(2).random((190, 2)) + 2
DENSE = inverse_distance(X, Y)


def slack(method):
    """How far a method may miss its tolerance on an easy block."""
    return 1 if method in (baselines.rrqr, baselines.svd) else 10


@every_method
@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-11])
@pytest.mark.parametrize("kernel", [COULOMB, kernels.Log(), kernels.Helmholtz2D(3)], ids=repr)
def test_an_easy_block_comes_near_the_tolerance(method, tol, kernel):
    dense, block = reference(kernel)(X, Y), method(kernel, X, Y, tol)
    error = relative(block.toarray(), dense)
    assert (block.shape, block.dtype) == (dense.shape, dense.dtype)
    assert error <= slack(method) * tol
    assert error / 3 <= block.report.error <= 3 * error
    if method is not baselines.chebyshev:
        assert block.rank <= 2 * svd_rank(dense, tol) + 3


@every_method
def test_a_callable_gets_rows_and_columns_in_order(method):
    def skewed(x, y):
        return np.exp(1j * x[:, :1]) * inverse_distance(x, y) * (1 + y[:, 1])

    assert relative(method(skewed, X, Y, 1e-8).toarray(), skewed(X, Y)) <= slack(method) * 1e-8


@every_method
def test_three_unknowns_per_point(method):
    rng, kernel = np.random.default_rng(0), kernels.Stokes()
    x, y = rng.random((70, 3)), rng.random((60, 3)) + 4
    block = method(kernel, x, y, 1e-4)
    assert relative(block.toarray(), reference(kernel)(x, y)) <= slack(method) * 1e-4


@by_entries
@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_entries(method, factor):
    dense = factor * DENSE * np.linspace(1, 2, len(Y))
    assert relative(method(entries_of(dense), X, Y, 1e-8).toarray(), dense) <= slack(method) * 1e-8


@by_entries
def test_the_callers_matrix_is_left_alone(method):
    dense = np.asfortranarray(DENSE[:40, :30])

    def read(rows, cols):
        is_whole = np.array_equal(rows, range(40)) and np.array_equal(cols, range(30))
        return dense if is_whole else dense[np.ix_(rows, cols)]

    method(kernels.Entries(read), X[:40], Y[:30])
    assert np.array_equal(dense, DENSE[:40, :30])


@by_entries
def test_quadrature_with_normals_and_uneven_sums(method):
    rng = np.random.default_rng(0)
    offsets = np.r_[0, np.sort(rng.integers(0, len(Y), 59)), len(Y)]
    weights, normals = rng.random(len(Y)), rng.normal(size=Y.shape)
    terms = ((X[:, None] - Y) * normals).sum(axis=-1) * DENSE**3 * weights
    dense = np.transpose([part.sum(axis=1) for part in np.split(terms, offsets[1:-1], axis=1)])
    layer = sixlr.Quadrature(Y, weights, offsets, normals)
    assert relative(method(COULOMB, X, layer, 1e-7).toarray(), dense) <= slack(method) * 1e-7
    assert relative(method(COULOMB, layer, X, 1e-7).toarray(), dense.T) <= slack(method) * 1e-7


@by_grids
def test_grids_need_a_pointwise_kernel(method):
    with pytest.raises(ValueError, match="evaluated anywhere"):
        method(entries_of(DENSE), X, Y)
    with pytest.raises(ValueError, match="Quadrature"):
        method(COULOMB, X, sixlr.Quadrature(Y, np.ones(len(Y)), [0, len(Y)]))


@every_method
def test_a_fixed_rank_replaces_the_tolerance(method):
    block = method(COULOMB, X, Y, 0.5, rank=9)
    best = np.linalg.norm(np.linalg.svd(DENSE, compute_uv=False)[9:]) / np.linalg.norm(DENSE)
    assert block.rank == 9
    assert 0.999 * best <= relative(block.toarray(), DENSE) <= 1e-3
    nothing = method(COULOMB, X, Y, rank=0)
    assert (nothing.rank, nothing.report.error) == (0, pytest.approx(1))
    assert np.array_equal(nothing @ np.ones(len(Y)), np.zeros(len(X)))


@by_entries
def test_a_rank_beyond_the_matrix_gives_the_matrix(method):
    block = method(COULOMB, X[:60], Y[:50], rank=1000)
    assert block.rank <= 50
    assert relative(block.toarray(), DENSE[:60, :50]) <= 1e-13


@by_entries
def test_a_matrix_of_full_rank(method):
    dense = np.random.default_rng(0).normal(size=(30, 40))
    assert relative(method(entries_of(dense), X[:30], Y[:40], 1e-10).toarray(), dense) <= 1e-10


@every_method
@pytest.mark.parametrize(("m", "n"), [(0, 5), (5, 0), (0, 0), (1, 1), (1, 50), (50, 1)])
def test_empty_and_thin_blocks(method, m, n):
    block = method(COULOMB, X[:m], Y[:n])
    assert block.shape == (m, n)
    assert relative(block.toarray(), DENSE[:m, :n]) <= 1e-5
    u, s, vh = block.svd(1e-3)
    assert relative(u * s @ vh, DENSE[:m, :n]) <= 1e-3


@every_method
def test_a_zero_matrix(method):
    block = method(wendland(0.5), X, Y)
    assert not block.toarray().any()
    assert block.report.error == 0


@every_method
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scale_of_the_entries_does_not_matter(method, scale):
    block = method(lambda x, y: scale * inverse_distance(x, y), X, Y, 1e-6)
    assert relative(block.toarray(), scale * DENSE) <= slack(method) * 1e-6
    assert 0 < block.report.error <= slack(method) * 1e-6


def test_aca_is_the_textbook_algorithm():
    residual, row, used = DENSE.copy(), 0, []
    for _ in range(8):
        used.append(row)
        column = residual[:, abs(residual[row]).argmax()].copy()
        residual -= np.outer(column, residual[row] / column[row])
        column[used] = 0
        row = abs(column).argmax()
    block = baselines.aca(COULOMB, X, Y, rank=8)
    assert relative(block.toarray(), DENSE - residual) <= 1e-13
    assert block.report.evaluations == 8 * (len(X) + len(Y))


def test_aca_gets_past_zero_and_repeated_rows():
    dense = np.repeat(DENSE[:50], 5, axis=0)
    dense[:100] = 0
    assert relative(baselines.aca(entries_of(dense), X[:250], Y, 1e-8).toarray(), dense) <= 1e-7


def test_aca_does_not_read_all_of_a_matrix_of_exact_rank():
    block = baselines.aca(lambda x, y: np.outer(x[:, 0], y[:, 1]), X, Y)
    assert block.rank == 1
    assert block.report.evaluations < DENSE.size / 4


def test_a_miss_is_reported_and_not_raised():
    dense = scipy.linalg.block_diag(DENSE[:60, :60], DENSE[:60, :60])
    block = baselines.aca(entries_of(dense), X[:120], Y[:120], 1e-6)
    assert block.report.error == pytest.approx(relative(block.toarray(), dense))
    assert block.report.error > 0.5


def test_random_cur_keeps_its_rows_and_columns_and_follows_the_seed():
    first, again, other = (
        baselines.random_cur(COULOMB, X, Y, rank=4, seed=seed).toarray() for seed in (5, 5, 6)
    )
    is_exact = abs(first - DENSE) <= 1e-13
    assert is_exact.all(axis=0).sum() == is_exact.all(axis=1).sum() == 4
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_chebyshev_is_exact_for_polynomials_with_the_fewest_nodes():
    def polynomial(x, y):
        return (1 + np.outer(x[:, 0], y[:, 0])) ** 3 + np.outer(x[:, 1], y[:, 1] ** 2)

    block = baselines.chebyshev(polynomial, X + 1, Y, 1e-12)
    assert (block.rank, block.report.candidates) == (8, (4 * 2, 4 * 3))
    assert relative(block.toarray(), polynomial(X + 1, Y)) <= 1e-13


@by_grids
def test_tilted_plates_get_flat_grids(method):
    turn = rotation(3, np.random.default_rng(0))
    x, y = (np.c_[square(12), np.full(144, height)] @ turn for height in (0, 3))
    block = method(COULOMB, x, y, 1e-6)
    assert relative(block.toarray(), inverse_distance(x, y)) <= 1e-5
    assert max(block.report.candidates) <= 100


@by_grids
def test_overlapping_boxes_have_no_grid(method):
    with pytest.raises(sixlr.ToleranceError, match="too close") as caught:
        method(COULOMB, X, X[::-1] + 0.1, 1e-8)
    assert caught.value.error > 1e-8


@pytest.mark.parametrize("kernel", [COULOMB, kernels.Helmholtz2D(3)], ids=repr)
@pytest.mark.parametrize("tol", [1e-4, 1e-12])
def test_the_dense_methods_match_lapack(kernel, tol):
    dense = reference(kernel)(X, Y)
    r = scipy.linalg.qr(dense, mode="r", pivoting=True)[0]
    tails = np.array([np.linalg.norm(r[k:]) for k in range(60)]) / np.linalg.norm(dense)
    block = baselines.rrqr(kernel, X, Y, tol)
    q = block.factors()[0]
    assert block.rank == (tails > tol).sum()
    assert block.report.error == pytest.approx(tails[block.rank], rel=0.01, abs=0)
    assert relative(q.conj().T @ q, np.eye(block.rank)) <= 1e-14
    assert baselines.svd(kernel, X, Y, tol).rank == svd_rank(dense, tol)


@every_method
def test_evaluations_are_counted_without_the_reports_sample(method):
    sizes = []

    def counted(x, y):
        sizes.append(len(x) * len(y))
        return inverse_distance(x, y)

    block = method(kernels.Function(counted, float), X, Y)
    sample = 0 if method in (baselines.rrqr, baselines.svd) else 128 * 128
    assert block.report.evaluations == sum(sizes) - sample


@pytest.mark.parametrize("kernel", [COULOMB, kernels.Helmholtz2D(3)], ids=repr)
def test_the_result_is_an_operator(kernel):
    rng, dense = np.random.default_rng(0), reference(kernel)(X, Y)
    block = baselines.hca(kernel, X, Y, 1e-11)
    right, left = rng.normal(size=(len(Y), 3)), rng.normal(size=len(X)) * (1 + 1j)
    assert isinstance(block, sixlr.Operator)
    assert relative(block @ right, dense @ right) <= 1e-9
    assert relative(left @ block, left @ dense) <= 1e-9
    assert relative(block.T.toarray(), dense.T) <= 1e-9
    adjoint = scipy.sparse.linalg.aslinearoperator(block).H
    assert relative(adjoint @ left, dense.conj().T @ left) <= 1e-9
    assert f"rank {block.rank}" in repr(block)

    u, v = block.factors()
    assert block.nbytes == u.nbytes + v.nbytes
    assert relative(u @ v, dense) <= 1e-9
    u[:] = 0
    assert relative(pickle.loads(pickle.dumps(block)).toarray(), dense) <= 1e-9

    u, s, vh = block.svd(1e-5)
    assert len(block.svd()[1]) == block.rank
    assert len(s) == svd_rank(dense, 1e-5)
    assert relative(u * s @ vh, dense) <= 1e-5
    assert relative(u.conj().T @ u, vh @ vh.conj().T) <= 1e-13


@every_method
@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"tol": 0}, ValueError, "tol must be"),
        ({"tol": np.nan}, ValueError, "tol must be"),
        ({"tol": "small"}, TypeError, "tol must be"),
        ({"rank": -1}, ValueError, "rank must be"),
        ({"rank": 2.5}, TypeError, "rank must be"),
        ({"seed": -1}, (ValueError, TypeError), "seed"),
        ({"kernel": 3}, TypeError, "kernel must be"),
        ({"kernel": kernels.Log}, TypeError, "instance"),
        ({"kernel": kernels.Stokes()}, ValueError, "3"),
        ({"kernel": lambda x, y: x}, ValueError, "must return shape"),
        ({"kernel": lambda x, y: np.full((len(x), len(y)), np.inf)}, ValueError, "finite"),
        ({"X": np.r_[X, [[np.nan, 0]]]}, ValueError, "X.*finite"),
        ({"Y": np.r_[Y, [[np.inf, 0]]]}, ValueError, "Y.*finite"),
        ({"Y": np.ones((4, 3))}, ValueError, "dimension"),
        ({"X": X + 1j}, TypeError, "X must be real"),
    ],
)
def test_bad_arguments(method, change, error, message):
    with pytest.raises(error, match=message):
        method(**{"kernel": COULOMB, "X": X, "Y": Y} | change)


@by_entries
def test_entries_must_be_finite(method):
    dense = DENSE.copy()
    dense[7] = np.nan
    with pytest.raises(ValueError, match=r"finite.*row 7"):
        method(entries_of(dense), X, Y)
