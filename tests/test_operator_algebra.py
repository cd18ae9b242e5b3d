"""Operators as matrices: arithmetic, diagonals, transposed solves and square roots."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sparse
import scipy.sparse.linalg
from references import SCIPY, entries_of, inverse_distance, reference, relative
from scipy.sparse.linalg import aslinearoperator, expm_multiply
from scipy.spatial.distance import cdist

import sixlr
from sixlr import kernels

N = 400
X = np.random.default_rng(1).random((N, 2))
WHOLE, WAVE = kernels.Exponential(0.3), kernels.Helmholtz2D(2)
A, B = sixlr.hierarchical(WHOLE, X, tol=1e-13, leaf_size=20), sixlr.low_rank(WAVE, X, X + 2, 1e-13)
DENSE = reference(WHOLE)(X, X), reference(WAVE)(X, X + 2)
OTHER = sparse.random(N, N, 0.02, random_state=0).toarray()
KINDS = [sparse.csr_array, sparse.coo_matrix, aslinearoperator, np.array]


def skew(x, y):
    return (1 + x[:, :1] + 2j * y[:, 1]) * np.exp(-cdist(x, y))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "expression",
    [
        lambda a, b, m: np.float64(2) * a - b / 1j + m,
        lambda a, b, m: m - (-a).T,
        lambda a, b, m: m + a * 3,
        lambda a, b, m: (a @ b).T @ (a - m),
        lambda a, b, m: sum([a, b, a]) @ m + a,
        lambda a, b, m: m @ b - a,
    ],
)
def test_arithmetic_with_every_kind_of_operand(expression, kind, rng):
    made, exact = expression(A, B, kind(OTHER)), expression(*DENSE, OTHER)
    v = rng.normal(size=(N, 3)) + 1j * rng.normal(size=(N, 3))
    assert made.dtype == exact.dtype
    assert relative(made @ v, exact @ v) < 1e-11
    assert relative(made.H @ v[:, 0], exact.conj().T @ v[:, 0]) < 1e-11
    if isinstance(made, sixlr.Operator):  # SciPy makes its own where it is on the left.
        assert relative(v.T @ made, v.T @ exact) < 1e-11
        assert relative(np.asarray(made), exact) < 1e-11
        assert relative(made.H.diagonal(), exact.diagonal().conj()) < 1e-11
        assert relative(pickle.loads(pickle.dumps(made.T)) @ v, exact.T @ v) < 1e-11
        assert "sixlr.Operator" in repr(made)


class Dense(np.ndarray):
    H = property(lambda self: self.conj().T)


class Counted(sixlr.Operator):
    def __init__(self):
        super().__init__((N, N), np.dtype(float))
        self.widths = []

    def _apply(self, operand, transpose):
        self.widths.append(operand.size // N)
        return A._apply(operand, transpose)


@pytest.mark.parametrize("kind", KINDS[:3])
def test_nothing_is_formed_and_columns_go_together(kind):
    counted, m = Counted(), kind(OTHER)
    for made in m @ counted, counted @ m, m + counted, m - counted, aslinearoperator(counted):
        assert not counted.widths
        made.matmat(np.ones((N, 7)))
        assert counted.widths.pop() == 7


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_no_sparse_product_forms_the_matrix(layout):
    counted, v = Counted(), X[:, 0]
    array, matrix = (kind(OTHER).asformat(layout) for kind in (sparse.csr_array, sparse.csr_matrix))
    made = [array @ counted, array.dot(counted), matrix * counted, matrix.dot(counted)]
    try:
        made.append(array * counted)
    except TypeError as error:  # Older releases of SciPy cannot leave it to the operator.
        assert "S @ A" in str(error)  # noqa: PT017
    assert not counted.widths
    for product in made:
        assert relative(product @ v, OTHER @ DENSE[0] @ v) < 1e-11


def test_a_sparse_matrix_can_be_made_of_an_operator():
    assert relative(sparse.csr_array(A).toarray(), DENSE[0]) < 1e-12


@pytest.mark.parametrize("batch", [(3,), (N,), (2, 3), (1,)])
def test_batches_of_rows(batch, rng):
    rows, theirs = rng.normal(size=(*batch, N)), aslinearoperator(OTHER)
    # Asked directly, it takes a square operand as columns.
    found = B.matvec(rows.T).T if batch == (N,) else B.matvec(rows)
    assert relative(found, rows @ DENSE[1].T) < 1e-11
    if SCIPY < (1, 18):
        return
    for made, exact in [
        (theirs + B, OTHER + DENSE[1]),
        (theirs @ B.T, OTHER @ DENSE[1].T),
        ((theirs - 2 * B).H, (OTHER - 2 * DENSE[1]).conj().T),
        (B**2, DENSE[1] @ DENSE[1]),
    ]:
        assert relative(made.matvec(rows), rows @ exact.T) < 1e-11
        assert relative(made.rmatvec(rows), rows @ exact.conj()) < 1e-11
        columns = rows.swapaxes(-1, -2)
        assert relative(made.matmat(columns), exact @ columns) < 1e-11


def test_a_wrapper_may_pass_columns_to_matvec():
    wrapper = scipy.sparse.linalg.LinearOperator(B.shape, B.matvec, matmat=B.matvec)
    assert relative(wrapper @ OTHER, DENSE[1] @ OTHER) < 1e-11


@pytest.mark.skipif(np.__version__ < "2", reason="the files hold arrays of NumPy 2")
@pytest.mark.parametrize("scipys", ["1.17", "1.18"])
def test_pickles_of_version_2_open_under_any_scipy(scipys):
    """They hold 2 A, and ((A - 2i A) A + S)^H, for exp(-r) on 0, 1, 2 and S = diag(0, 1, 2)."""
    dense = np.exp(-abs(np.arange(3) - np.arange(3)[:, None]))
    exact = 2 * dense, ((1 - 2j) * dense @ dense + np.diag(np.arange(3))).conj().T
    saved = (Path(__file__).parent / f"files/v2/scipy-{scipys}.pickle").read_bytes()
    for made, truth in zip(pickle.loads(saved), exact, strict=True):
        again = pickle.dumps(made)
        summed = aslinearoperator(truth) + pickle.loads(again)
        assert relative(summed @ np.eye(3), 2 * truth) < 1e-14


@pytest.mark.parametrize(
    "step",
    [
        lambda b, a: 3 * (b @ a),
        lambda b, a: a - (a @ b).H * 1j,
        lambda b, a: (b + a).T,
        lambda b, a: a * 2j + -b.H,
    ],
)
def test_an_operator_may_be_updated_in_a_long_loop(step):
    x = X[:6]
    exact = skew(x, x) + np.eye(6)
    exact /= 3 * abs(np.linalg.eigvals(exact)).max()
    made = a = sixlr.hierarchical(entries_of(exact), x)
    truth = given = exact.view(Dense)
    for _ in range(3000):
        made, truth = step(made, a), step(truth, given)
    assert made.nbytes == a.nbytes
    assert made.report.evaluations == a.report.evaluations
    for same in made, pickle.loads(pickle.dumps(made)), copy.deepcopy(made):
        assert relative(same @ x, truth @ x) < 1e-9
        assert relative(same.H @ x, truth.H @ x) < 1e-9
    assert relative(made.toarray(), truth) < 1e-9
    assert relative(made.diagonal(), truth.diagonal()) < 1e-9


def test_the_exponential():
    made = -0.01 * A
    values, vectors = np.linalg.eigh(-0.01 * DENSE[0])
    exact = (vectors * np.exp(values)) @ vectors.T @ X
    assert relative(expm_multiply(made, X, traceA=made.diagonal().sum()), exact) < 1e-11


def test_operands_are_copied_and_operators_do_not_change():
    dense, thin = OTHER.copy(), sparse.csr_array(OTHER)
    made = A + dense + thin
    dense[:], thin.data[:] = 0, 0
    assert relative(made.toarray(), DENSE[0] + 2 * OTHER) < 1e-12
    assert np.asarray(A, np.float32).dtype == np.float32
    with pytest.raises(AttributeError):
        A.shape = (1, 1)


@pytest.mark.parametrize(
    ("make", "kind", "words"),
    [
        (lambda: A + 1, TypeError, "with_diagonal"),
        (lambda: A + np.ones(N), ValueError, "must be a matrix"),
        (lambda: A - np.ones((N, 3)), ValueError, "cannot be added"),
        (lambda: A @ sparse.eye(3), ValueError, "cannot be multiplied"),
        (lambda: np.nan * A, ValueError, "finite"),
        (lambda: A / A, TypeError, "only by a number"),
    ],
)
def test_bad_operands_are_named(make, kind, words):
    with pytest.raises(kind, match=words):
        make()


@pytest.mark.parametrize("store", [False, True])
@pytest.mark.parametrize("cols", ["same", "repeats", "shuffled", "fewer"])
def test_the_diagonal_wherever_it_lies(cols, store, rng):
    x = rng.random((1500, 2))
    x[:700] = x[0] if cols == "repeats" else x[:700]
    y = {"shuffled": rng.permutation(x), "fewer": rng.random((900, 2))}.get(cols, x)
    added = sparse.random(len(x), len(y), 0.01, random_state=rng) + sparse.eye(len(x), len(y))
    diagonal = None if cols == "fewer" else rng.random(len(x))
    matrix = sixlr.hierarchical(WHOLE, x, y, 1e-3, diagonal=diagonal, correction=added, store=store)
    assert relative(matrix.diagonal(), matrix.toarray().diagonal()) < 1e-13


def test_the_diagonals_of_blocks_and_inverses():
    block = sixlr.low_rank(inverse_distance, X[:70], X + 2, 1e-10)
    assert relative(block.diagonal(), inverse_distance(X[:70], X + 2).diagonal()) < 1e-9
    inverse = A.with_diagonal(1).factorize().inverse
    assert relative(inverse.diagonal(), np.linalg.inv(DENSE[0] + np.eye(N)).diagonal()) < 1e-10


def test_the_blocks_cover_the_matrix():
    covered = np.zeros((N, N))
    for block in A.blocks():
        covered[block.first_row :, block.first_col :][: block.rows, : block.cols] += 1
    assert (covered == 1).all()


@pytest.mark.parametrize("diagonal", [30, 1e-3], ids=["plain", "preconditioned"])
@pytest.mark.parametrize("decades", [0, 6])
def test_transposed_and_adjoint_solves(diagonal, decades, rng):
    x, b = rng.random((900, 2)), rng.normal(size=(900, 2)) + 1j
    exact = (skew(x, x) + diagonal * np.eye(900)) * 10 ** rng.uniform(0, decades, (900, 1))
    matrix = sixlr.hierarchical(entries_of(exact), x, tol=1e-13)
    for ours, dense in [
        (matrix.T, exact.T),
        (matrix.H, exact.conj().T),
        (matrix.H.T, exact.conj()),
    ]:
        solution, report = ours.solve(b, 1e-7, full_output=True)
        assert relative(dense @ solution, b) < 2e-7
        assert report.preconditioned_iterations > 0 or diagonal > 1
        assert ours.solve(b, 1e-6, x0=solution, full_output=True)[1].iterations <= 1


def test_a_transposed_solve_warns_of_its_own_residual(rng):
    x, b = rng.random((1500, 2)), rng.normal(size=1500)

    def kernel(p, q):
        return (1 + p[:, :1]) * np.exp(-(cdist(p, q) ** 2) * 9)

    matrix = sixlr.hierarchical(kernel, x, tol=1e-3, diagonal=1e-4)
    with pytest.warns(sixlr.AccuracyWarning):
        solution, report = matrix.T.solve(b, full_output=True)
    residual = relative(kernel(x, x).T @ solution + 1e-4 * solution, b)
    assert 0.4 < report.kernel_residual / residual < 2.5


# In 1D all is done by steps, in 3D by dense Cholesky, and in 2D by one and then the other.
@pytest.mark.parametrize(("dim", "n"), [(1, 1500), (2, 3500), (3, 1000), (3, 961), (3, 5)])
@pytest.mark.parametrize("given", ["built in", "undeclared", "uneven"])
def test_the_square_root(dim, n, given, rng):
    x, z, kernel = rng.random((n, dim)), rng.normal(size=(n, 3)), kernels.Matern(1.5, 0.2)
    units = 10 ** rng.uniform(0, 4 * (given == "uneven"), n)
    exact = (reference(kernel)(x, x) + 0.01 * np.eye(n)) * units * units[:, None]
    if given == "built in":
        factors = sixlr.hierarchical(kernel, x, tol=1e-9, diagonal=0.01).factorize()
    else:
        factors = sixlr.hierarchical(entries_of(exact), x, tol=1e-9).factorize()
    root = pickle.loads(pickle.dumps(factors.sqrt()))
    assert relative(root @ (root.T @ z), exact @ z) < 3e-9
    assert relative(root.inverse @ (root @ z), z) < 1e-10
    assert relative(root.inverse.T @ (root.inverse @ z), factors.solve(z)) < 1e-10
    assert factors.slogdet()[1] == pytest.approx(np.linalg.slogdet(exact)[1], abs=1e-3)


@pytest.mark.parametrize(
    ("kernel", "diagonal", "words"),
    [
        (WHOLE, -1, "not positive definite"),
        (kernels.Log(), None, "not positive definite"),
        (WAVE, 1, "is complex"),
        (lambda x, y: skew(x, y).real, 9, "symmetric"),
    ],
)
def test_no_other_matrix_has_a_square_root(kernel, diagonal, words):
    factors = sixlr.hierarchical(kernel, X, tol=1e-10, diagonal=diagonal).factorize()
    with pytest.raises(np.linalg.LinAlgError, match=words):
        factors.sqrt()


def test_a_late_negative_pivot_leaves_cholesky_for_the_steps(rng):
    x, b = rng.random((1000, 3)), rng.normal(size=1000)
    diagonal = np.where(x.sum(axis=1) > 2.7, -3, 1)
    factors = sixlr.hierarchical(WHOLE, x, tol=1e-11, diagonal=diagonal).factorize()
    assert (
        relative(reference(WHOLE)(x, x) @ factors.solve(b) + diagonal * factors.solve(b), b) < 1e-8
    )


def test_asymmetry_in_small_rows_is_not_taken_for_symmetry(rng):
    units = np.where(X[:, 0] < 0.5, 1e-7, 1)
    small = np.outer(units < 1, units < 1)
    exact = (DENSE[0] * np.where(small, 1 + X[:, 1:], 1) + np.eye(N)) * np.outer(units, units)
    factors = sixlr.hierarchical(entries_of(exact), X, tol=1e-9).factorize()
    assert relative(factors.solve(exact @ (1 / units)) * units, np.ones(N)) < 1e-6
