"""Sums and block matrices, and their solvers, against dense NumPy."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sparse
from references import entries_of, reference, relative, sphere
from scipy.sparse.linalg import aslinearoperator
from test_solve import normal, residuals, scattered

import sixlr
from sixlr import kernels

TOL = 1e-9
LAPLACE = kernels.Laplace3D()


def both(kernel, x, y=None, diagonal=None):
    dense = reference(kernel)(x, x if y is None else y)
    if diagonal is not None:
        dense = dense + diagonal * np.eye(len(x))
    return sixlr.hierarchical(kernel, x, y, TOL, diagonal=diagonal), dense


def layer(x, kernel=LAPLACE):
    return both(kernel, x, diagonal=0.08 * np.sqrt(len(x)))


def assembled(rows):
    """Each block is None, a matrix, or an operator with its dense matrix."""

    def pick(which):
        return [[part[which] if isinstance(part, tuple) else part for part in row] for row in rows]

    dense = [[part if part is None else sparse.coo_array(part) for part in row] for row in pick(1)]
    return sixlr.block(pick(0)), sparse.bmat(dense).toarray()


def wave_sum():
    x = sphere(900)
    (A, a), (B, b), (C, c) = (
        layer(x, kernels.Helmholtz3D(3)),
        both(kernels.Helmholtz3D(2), x),
        layer(x),
    )
    mass = sparse.diags([1.0, 2], [0, 1], shape=A.shape)
    return A - 0.5j * B.H + 2 * C.T + mass, a - 0.5j * b.conj().T + 2 * c + mass.toarray()


def transmission():
    x = sphere(600)
    (A, a), (B, b) = layer(x, kernels.Helmholtz3D(3)), layer(x, kernels.Helmholtz3D(2))
    one = np.eye(600)
    return assembled(
        [
            [(A + B, a + b), (sparse.eye(600) + 0.1 * (A - B), one + 0.1 * (a - b))],
            [-one, (3 * B, 3 * b)],
        ]
    )


def two_bodies():
    x, y = sphere(700), 0.5 * sphere(500) + 4
    across, dense = sixlr.low_rank(LAPLACE, x, y, TOL), reference(LAPLACE)(x, y)
    return assembled([[layer(x), (across, dense)], [(across.T, dense.T), layer(y)]])


def mixed_conditions():
    x = sphere(1000)
    (A, a), (B, b), upper = layer(x), both(kernels.Exponential(0.5), x, diagonal=20.0), x[:, 2] > 0
    return A @ sparse.diags(1.0 * upper) - B @ sparse.diags(1.0 - upper), np.where(upper, a, -b)


def finite_elements():
    """Five-point differences in a square, whose edge also carries a single layer."""
    side = 32
    line = sparse.diags([-1.0, 2.01, -1], [-1, 0, 1], shape=(side, side))
    grid = np.indices((side, side)).reshape(2, -1).T
    edge = np.flatnonzero((grid % (side - 1) == 0).any(axis=1))
    trace = sparse.eye(side * side, format="csr")[edge]
    V, v = both(kernels.Laplace2D(), grid[edge] / 100, diagonal=1.1)
    coupling = (trace + 0.01 * V @ trace, trace.toarray() + 0.01 * v @ trace.toarray())
    return assembled([[sparse.kronsum(line, line), -trace.T], [coupling, (V, v)]])


def floating_conductors():
    x = np.vstack([0.3 * sphere(300) + [k, 0, 0] for k in range(4)])
    on = np.kron(np.eye(4), np.ones((300, 1)))[:, 1:]
    return assembled([[both(LAPLACE, x, diagonal=5.0), -on], [on.T, None]])


def border_first():
    x = scattered(1200)
    tail = np.c_[np.ones(1200), x]
    return assembled([[None, tail.T], [tail, both(kernels.Matern(1.5, 0.3), x, diagonal=0.01)]])


def hosts_near_field():
    x = sphere(900)
    dense = layer(x)[1] * (1 + 0.2 * (reference(LAPLACE)(x, x) > 0.5))
    A, (B, b) = sixlr.hierarchical(LAPLACE, x, tol=TOL, near=entries_of(dense)), layer(x)
    return A + B, A.toarray() + b


def unreadable_parts():
    x = sphere(500)
    (A, a), u = layer(x), x[:, :1]
    return A + 0.01 * A @ A + aslinearoperator(u @ u.T), a + 0.01 * a @ a + u @ u.T


SYSTEMS = [
    wave_sum,
    transmission,
    two_bodies,
    mixed_conditions,
    finite_elements,
    floating_conductors,
    border_first,
    hosts_near_field,
    unreadable_parts,
]


@pytest.fixture(scope="module", params=SYSTEMS, ids=lambda make: make.__name__)
def system(request):
    return *request.param(), request.param is not unreadable_parts


def test_it_is_the_dense_matrix(system, rng):
    A, dense, _ = system
    v = normal(rng, (len(dense), 2), complex)
    assert relative(A.toarray(), dense) < 10 * TOL
    assert relative(A.diagonal(), dense.diagonal()) < 10 * TOL
    assert relative(A @ v, dense @ v) < 10 * TOL
    assert relative(A.H @ v, dense.conj().T @ v) < 10 * TOL


@pytest.mark.parametrize("name", ["auto", "diagonal", "sparse", "near", "factors"])
def test_solve(system, name, rng):
    A, dense, is_readable = system
    b = normal(rng, (len(dense), 2), A.dtype)
    for ours, exact in [(A, dense), (A.H, dense.conj().T)]:
        x, report = ours.solve(b, preconditioner=name, full_output=True)
        assert residuals(ours, x, b).max() <= 1e-8
        assert relative(x, np.linalg.solve(exact, b)) < 1e-4
        assert report.iterations <= 10 or name != "factors" or not is_readable


def test_factorize(system, rng):
    A, dense, is_readable = system
    F, b = A.factorize(), normal(rng, len(dense), A.dtype)
    assert relative(F.solve(b), np.linalg.solve(dense, b)) < 1e-4
    assert F.slogdet() == pytest.approx(tuple(np.linalg.slogdet(dense)), abs=1e-4)
    assert len(F.report.steps) <= 3
    assert ("passed the check" in "".join(F.report.steps)) == is_readable
    assert np.array_equal(pickle.loads(pickle.dumps(F)).solve(b), F.solve(b))


def test_a_symmetric_block_matrix_has_a_square_root(rng):
    A, dense = two_bodies()
    W, v = A.factorize().sqrt(), normal(rng, len(dense))
    assert relative(W @ (W.T @ v), dense @ v) < 1e-7


def test_the_preconditioner_is_kept_counted_and_not_pickled(rng):
    A, dense = border_first()
    size, b = A.nbytes, normal(rng, len(dense))
    first, second = (op.solve(b, full_output=True)[1] for op in (A, A.T))
    assert second.preconditioned_iterations == second.iterations < first.iterations
    assert A.nbytes > size
    copy = pickle.loads(pickle.dumps(A))
    assert copy.nbytes <= size
    assert residuals(A, copy.solve(b), b) <= 1e-8


def test_a_volume_of_finite_elements_is_not_factorized_for_one_solve():
    line = sparse.diags([-1.0, 2, -1], [-1, 0, 1], shape=(30, 30))
    nodes = np.indices((30, 30, 30)).reshape(3, -1).T
    on_face = (nodes % 29 == 0).any(axis=1)
    trace = sparse.eye(len(nodes), format="csr")[on_face]
    V = sixlr.hierarchical(LAPLACE, 1.0 * nodes[on_face], diagonal=0.28)
    A = sixlr.block([[sparse.kronsum(sparse.kronsum(line, line), line), -trace.T], [trace, V]])
    b = np.r_[np.ones(len(nodes)), np.zeros(V.shape[0])]
    x, report = A.solve(b, 1e-6, full_output=True)
    assert relative(A @ x, b) <= 1e-6
    assert report.preconditioner != "factors"


def test_a_sum_warns_of_the_true_residual(rng):
    A = sixlr.hierarchical(kernels.Gaussian(0.2), scattered(1200), tol=1e-3)
    with pytest.warns(sixlr.AccuracyWarning, match="true entries"):
        (100 * A + 1e-3 * sparse.eye(1200)).solve(normal(rng, 1200), tol=1e-6)


def test_a_sum_that_a_loop_made_is_solved():
    A = total = sixlr.hierarchical(kernels.Exponential(), [0.0, 1, 2])
    for _ in range(3000):
        total = 0.5 * total + 0.5 * A
    assert total.solve([1, 2, 3]) == pytest.approx(np.linalg.solve(A.toarray(), [1, 2, 3]))


def test_blocks_without_any_kernel_nest_and_may_be_empty(rng):
    a, b = normal(rng, (5, 5)), normal(rng, 7)
    inner = sixlr.block([[a, np.empty((5, 0))], [None, np.empty((0, 0))]])
    whole = sixlr.block([[inner, None], [np.ones((2, 5)), 2 * sparse.eye(2)]])
    dense = np.block([[a, np.zeros((5, 2))], [np.ones((2, 5)), 2 * np.eye(2)]])
    assert repr(whole).startswith("<sixlr.Operator: 7 x 7 float64, 2 x 2 blocks")
    assert whole.solve(b) == pytest.approx(np.linalg.solve(dense, b))
    assert whole.factorize().solve(b) == pytest.approx(np.linalg.solve(dense, b))


def test_border_rows_that_repeat_are_singular():
    A, ones = layer(sphere(400))[0], np.ones((400, 2))
    with pytest.raises(sixlr.SingularError):
        sixlr.block([[A, ones], [ones.T, None]]).factorize()


@pytest.mark.parametrize(
    ("blocks", "error", "message"),
    [
        ([[np.eye(2), np.eye(3)]], ValueError, r"blocks\[0\]\[1\] has 3 rows.* has 2"),
        ([[np.eye(2)], [np.eye(3)]], ValueError, r"blocks\[1\]\[0\] has 3 columns"),
        ([[np.eye(2), None], [None]], ValueError, r"blocks\[1\] has 1 blocks"),
        ([[np.eye(2), None]], ValueError, "column 1 of blocks has no matrix"),
        ([[np.eye(2), np.ones(2)]], ValueError, r"blocks\[0\]\[1\] must be a matrix"),
        ([[np.eye(2), "b"]], TypeError, r"blocks\[0\]\[1\]"),
        ([np.eye(2)], TypeError, "blocks must be a list of rows"),
        ([], ValueError, "blocks must have"),
    ],
)
def test_bad_blocks(blocks, error, message):
    with pytest.raises(error, match=message):
        sixlr.block(blocks)


@pytest.mark.parametrize("seed", range(12))
def test_random_expressions(seed):
    rng = np.random.default_rng(seed)
    along = np.linspace(0, 5, rng.integers(50, 400))
    x = np.c_[np.cos(along), np.sin(along)]
    n, parts = len(x), [both(kernels.Exponential(0.2), x), both(kernels.Helmholtz2D(4), x)]
    A, dense = parts[0]
    for _ in range(4):
        B, b = parts[rng.integers(2)]
        S = sparse.diags([normal(rng, n, B.dtype), 0.1 * normal(rng, n - 1)], [0, 1])
        s, factor = S.toarray(), normal(rng, (), B.dtype).item()
        A, dense = [
            (A.H + factor * B, dense.conj().T + factor * b),
            (S @ A.T - B, s @ dense.T - b),
            ((A + B.H) @ S, (dense + b.conj().T) @ s),
        ][rng.integers(3)]
    shift = np.linalg.norm(dense, 2) / 3
    A, dense = A + shift * sparse.eye(n), dense + shift * np.eye(n)
    F, b = A.factorize(), normal(rng, n, A.dtype)
    assert "passed the check" in "".join(F.report.steps)
    for found in (F.solve(b), A.solve(b, preconditioner="sparse")):
        assert relative(dense @ found, b) < 1e-6
