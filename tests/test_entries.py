"""The host's own matrix, given by a (rows, cols) callback and a location per unknown."""

import threading

import numpy as np
import pytest
from references import entries_of, inverse_distance, reference, relative, svd_rank
from surfaces import LAYERS, assemble, centroids, panels, plate, torus_patch

import sixlr
from sixlr import kernels

X, Y = centroids(*torus_patch(0, cells=12)), centroids(*torus_patch(1.6, cells=11))
DENSE = inverse_distance(X, Y)


@pytest.mark.parametrize("layer", LAYERS)
@pytest.mark.parametrize("kernel", [kernels.Laplace3D(), kernels.Helmholtz3D(4)], ids=repr)
def test_galerkin_matrices(kernel, layer):
    dx, dy = LAYERS[layer]
    dense = assemble(kernel, panels(torus_patch(0, 12), dx), panels(torus_patch(1.6, 11), dy))
    for tol in (1e-3, 1e-7, 1e-11):
        block = sixlr.low_rank(entries_of(dense), X, Y, tol)
        assert block.dtype == dense.dtype
        assert relative(block.toarray(), dense) <= tol
        assert block.rank <= 1.3 * svd_rank(dense, tol) + 4


@pytest.mark.parametrize("cells", [30, 60, 120])
def test_asks_for_few_entries_in_blocks(cells):
    x, y = centroids(*torus_patch(0, cells)), centroids(*torus_patch(1.6, cells))
    sizes = []

    def counted(rows, cols):
        sizes.append(len(rows) * len(cols))
        return inverse_distance(x[rows], y[cols])

    block = sixlr.low_rank(kernels.Entries(counted), x, y, 1e-6)
    assert block.report.evaluations == sum(sizes)
    assert sum(sizes) <= 2.5 * (len(x) + len(y)) * block.rank
    assert sum(sizes) / len(sizes) >= 1000
    u, v = block.factors()
    assert relative(u[::cells] @ v, inverse_distance(x[::cells], y)) <= 2e-6


def test_the_callback_gets_valid_indices_on_the_calling_thread():
    calls = []

    def recorded(rows, cols):
        calls.append((rows, cols, threading.get_ident()))
        return DENSE[np.ix_(rows, cols)]

    sixlr.low_rank(kernels.Entries(recorded), X, Y, threads=2)
    assert {thread for *_, thread in calls} == {threading.get_ident()}
    for rows, cols, _ in calls:  # They outlive the call.
        for indices, count in ((rows, len(X)), (cols, len(Y))):
            assert (indices.dtype, indices.ndim) == (np.int64, 1)
            assert 0 <= indices.min() <= indices.max() < count


@pytest.mark.parametrize("interleaved", [True, False])
def test_several_unknowns_per_location(interleaved):
    dense, x, y = reference(kernels.Stokes())(X, Y), X.repeat(3, axis=0), Y.repeat(3, axis=0)
    if not interleaved:
        rows, cols = (np.arange(n).reshape(-1, 3).T.ravel() for n in dense.shape)
        dense, x, y = dense[np.ix_(rows, cols)], x[rows], y[cols]
    for tol in (1e-3, 1e-8):
        assert relative(sixlr.low_rank(entries_of(dense), x, y, tol).toarray(), dense) <= tol


def test_unknowns_of_one_location_that_do_not_couple():
    """Partially pivoted ACA can stay inside one of the two, and never see the other."""
    dense = np.kron(DENSE, np.diag([1, 0])) + np.kron(DENSE**3, np.diag([0, 1e-2]))
    block = sixlr.low_rank(entries_of(dense), X.repeat(2, axis=0), Y.repeat(2, axis=0), 1e-8)
    assert relative(block.toarray(), dense) <= 1e-8


def test_a_double_layer_with_vanishing_parts():
    left, right = plate(0, folded=True), plate(2, folded=True)
    dense = assemble(kernels.Laplace3D(), panels(left), panels(right, derivative=True))
    assert np.mean(dense == 0) == 0.5
    for seed in range(5):
        block = sixlr.low_rank(entries_of(dense), centroids(*left), centroids(*right), seed=seed)
        assert relative(block.toarray(), dense) <= 1e-6


def test_rows_and_columns_of_very_different_sizes():
    rng = np.random.default_rng(0)
    dense = 10 ** rng.uniform(-5, 0, (len(X), 1)) * DENSE * 10 ** rng.uniform(-5, 0, len(Y))
    for tol in (1e-3, 1e-9):
        assert relative(sixlr.low_rank(entries_of(dense), X, Y, tol).toarray(), dense) <= tol


def test_a_zero_matrix_has_rank_zero():
    block = sixlr.low_rank(entries_of(0 * DENSE), X, Y)
    assert block.rank == 0
    np.testing.assert_array_equal(block.toarray(), 0 * DENSE)


def test_a_quadrature_can_locate_the_unknowns():
    rows, cols = panels(torus_patch(0, 12)), panels(torus_patch(1.6, 11), derivative=True)
    assert relative(sixlr.low_rank(entries_of(DENSE), rows, cols).toarray(), DENSE) <= 1e-6


@pytest.mark.parametrize("store", [True, False])
def test_complex_products(store):
    dense = reference(kernels.Helmholtz3D(5))(X, Y) * np.exp(1j * X[:, :1])
    block = sixlr.low_rank(entries_of(dense), X, Y, 1e-9, store=store)
    assert relative(block @ np.eye(len(Y)), dense) <= 1e-9
    assert relative(block.T @ np.eye(len(X)), dense.T) <= 1e-9
    assert relative(block.H @ np.eye(len(X)), dense.conj().T) <= 1e-9


def test_a_stored_block_never_calls_back():
    entries = {"matrix": DENSE}
    block = sixlr.low_rank(kernels.Entries(lambda i, j: entries["matrix"][np.ix_(i, j)]), X, Y)
    entries.clear()
    assert relative(block @ np.eye(len(Y)), DENSE) <= 1e-6
    assert relative(np.matmul(*block.factors()), DENSE) <= 1e-6


@pytest.mark.parametrize("convert", [np.asfortranarray, np.ndarray.tolist, np.longdouble])
def test_any_array_like_may_be_returned(convert):
    kernel = kernels.Entries(lambda rows, cols: convert(DENSE[np.ix_(rows, cols)]), complex)
    assert relative(sixlr.low_rank(kernel, X, Y).toarray(), DENSE) <= 1e-6


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (np.ravel, ValueError, "must return shape"),
        (lambda block: block[1:], ValueError, "must return shape"),
        (lambda block: None, TypeError, "must be an array of numbers"),
        (lambda block: 1j * block, TypeError, "complex values for a real matrix"),
        (lambda block: np.nan * block, ValueError, r"NaN in row \d+, column \d+"),
        (lambda block: np.inf * block, ValueError, "infinite"),
    ],
)
def test_bad_return_values(spoil, error, message):
    with pytest.raises(error, match=message):
        sixlr.low_rank(kernels.Entries(lambda i, j: spoil(DENSE[np.ix_(i, j)])), X, Y)


def test_a_single_bad_row_is_named():
    dense = DENSE.copy()
    dense[123] = np.nan
    with pytest.raises(ValueError, match="NaN in row 123,"):
        sixlr.low_rank(entries_of(dense), X, Y)


@pytest.mark.parametrize("good_calls", [0, 3])
def test_an_exception_arrives_intact(good_calls):
    failure, calls = LookupError("no such element"), []

    def failing(rows, cols):
        calls.append(rows)
        if len(calls) > good_calls:
            raise failure
        return DENSE[np.ix_(rows, cols)]

    with pytest.raises(LookupError) as caught:
        sixlr.low_rank(kernels.Entries(failing), X, Y, threads=2)
    assert caught.value is failure
    assert len(calls) == good_calls + 1


def test_bad_arguments():
    with pytest.raises(TypeError, match="must be callable"):
        kernels.Entries(DENSE)
    with pytest.raises(TypeError, match="float or complex"):
        kernels.Entries(np.add.outer, int)
    with pytest.raises(ValueError, match="Entries cannot"):
        sixlr.low_rank(entries_of(DENSE), X, Y, nodes="chebyshev")
