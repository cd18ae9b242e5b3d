"""Each preconditioner of `solve`, the choice among them, and the options that steer it."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sparse
from references import entries_of, inverse_distance, reference, relative, sphere
from scipy.sparse.linalg import LinearOperator
from scipy.spatial.distance import cdist
from scipy.special import xlogy
from test_solve import CASES, normal, residuals, scattered

import sixlr
from sixlr import kernels

NAMES = ["none", "diagonal", "sparse", "near", "factors"]


def kriging(n=2000, dim=2, **options):
    x = scattered(n, dim)
    A = sixlr.hierarchical(kernels.Exponential(0.3), x, tol=1e-9, diagonal=1e-4, **options)
    return A, np.sin(6 * x[:, 0] * x[:, -1])


def solved(A, b, tol=1e-6, **options):
    x, report = A.solve(b, tol, full_output=True, **options)
    assert residuals(A, x, b).max() <= tol
    return report


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("case", ["real symmetric", "complex callable", "entries", "collocation"])
def test_each_solves_a_matrix_and_its_adjoint(case, name, rng):
    A, dense = CASES[case]()
    b = normal(rng, (len(dense), 2), A.dtype)
    for ours, exact in [(A, dense), (A.H, dense.conj().T)]:
        x, report = ours.solve(b, preconditioner=name, full_output=True)
        assert report.preconditioner == name
        assert relative(x, np.linalg.solve(exact, b)) < 1e-4
        assert (report.preconditioned_iterations > 0) == (name not in ("none", "diagonal"))
        assert name != "sparse" or report.iterations < 100


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_sparse_factor_takes_few_iterations_and_little_memory(dim):
    A, b = kriging(6000, dim)
    size = A.nbytes
    report = solved(A, b)
    assert report.iterations < 20
    assert report.preconditioner == "sparse" or dim == 1  # On a line, factors are as light.
    assert 0 < A.nbytes - size < 1000 * len(b)


@pytest.mark.parametrize("case", ["graded", "duplicates", "stokes", "hermitian", "line"])
def test_the_sparse_factor_on_awkward_points(case, rng):
    A, dense = CASES[case]()
    b = normal(rng, len(dense), A.dtype)
    assert solved(A, b, preconditioner="sparse").iterations < 40


@pytest.mark.parametrize(
    ("function", "dim", "degree"),
    [(np.negative, 3, 0), (lambda r: xlogy(r * r, r), 2, 1), (lambda r: r**3, 3, 1)],
    ids=["linear", "thin plate", "cubic"],
)
def test_conditionally_definite_kernels_with_and_without_a_tail(function, dim, degree):
    x = scattered(3000, dim)
    b, tail = np.sin(6 * x[:, 0] * x[:, 1]), np.c_[np.ones(3000), x][:, : 1 + degree * dim]
    A = sixlr.hierarchical(kernels.Radial(function), x, tol=1e-12)
    assert solved(A, b, preconditioner="sparse").iterations < 25
    whole = sixlr.block([[A, tail], [tail.T, None]])
    assert solved(whole, np.r_[b, 0 * tail[0]], preconditioner="sparse").iterations < 25


def test_a_single_layer_takes_few_more_iterations_on_more_points():
    counts = []
    for n in (2000, 32_000):
        A = sixlr.hierarchical(kernels.InverseDistance(), sphere(n), diagonal=np.sqrt(n))
        b = np.random.default_rng(0).normal(size=n)
        counts.append(solved(A, b, preconditioner="sparse").iterations)
    assert counts[1] <= counts[0] + 5 < 15


def test_many_right_hand_sides_are_worth_factors(rng):
    A, b = kriging()
    assert solved(A, b).preconditioner == "sparse"
    assert solved(A, normal(rng, (len(b), 200))).preconditioner == "factors"


def test_the_result_does_not_depend_on_the_threads():
    (one, b), (two, _) = kriging(8000, threads=1), kriging(8000, threads=2)
    assert np.array_equal(one.solve(b), two.solve(b))


@pytest.mark.parametrize("name", ["auto", "sparse", "near", "factors"])
def test_no_solve_asks_a_host_for_entries_or_needs_the_kernel(name, rng):
    x, asked = scattered(2500), []

    def host(rows, cols):
        asked.append(len(rows) * len(cols))
        return np.exp(-cdist(x[rows], x[cols]) / 0.3) * (1 + x[rows, :1])

    A = sixlr.hierarchical(kernels.Entries(host), x, tol=1e-9, diagonal=0.1)
    loaded, b = pickle.loads(pickle.dumps(A)), normal(rng, 2500)
    asked.clear()
    assert solved(A, b, preconditioner=name).preconditioned_iterations > 0
    assert not asked
    assert solved(loaded, b, preconditioner=name).preconditioned_iterations > 0


def test_shared_skeletons_are_read_without_their_kernel(rng):
    x = scattered(20_000)
    kernel = kernels.Function(lambda p, q: np.exp(-cdist(p, q) / 0.3), radial=True)
    A = sixlr.hierarchical(kernel, x, tol=1e-7, diagonal=0.01)
    assert "shared" in A.report.steps[-1]
    loaded = pickle.loads(pickle.dumps(A))
    assert solved(loaded, normal(rng, len(x)), preconditioner="sparse").iterations < 20


def test_a_matrix_without_its_kernel_is_factorized(rng):
    x = sphere(1500)
    dense = inverse_distance(x, x) + 150 * np.eye(1500)
    A = pickle.loads(
        pickle.dumps(sixlr.hierarchical(lambda p, q: inverse_distance(p, q), x, diagonal=150))
    )
    b = normal(rng, 1500)
    assert relative(A.factorize().solve(b), np.linalg.solve(dense, b)) < 1e-4


def test_the_callers_preconditioner_in_any_form(rng):
    x, b = scattered(400), normal(rng, (400, 2), complex)
    dense = reference(kernels.Helmholtz2D(8))(x, x) * (1 + x[:, :1]) + (0.3 + 0.1j) * np.eye(400)
    A, inverse = sixlr.hierarchical(entries_of(dense), x, tol=1e-10), np.linalg.inv(dense)
    flat_only = LinearOperator(A.shape, lambda v: (inverse * v).sum(axis=1), dtype=complex)
    for given in (
        inverse,
        sparse.csr_array(inverse),
        flat_only,
        A.factorize(),
        A.factorize().inverse,
    ):
        report = solved(A, b, preconditioner=given)
        assert (report.iterations, report.preconditioner) == (1, "operator")
    assert solved(A.H, b, preconditioner=inverse.conj().T).iterations == 1
    assert solved(A.T, b, preconditioner=inverse.T).iterations == 1


@pytest.mark.parametrize("scale", [1, -1], ids=["definite", "negative"])
def test_the_callback_sees_each_iteration(scale):
    (A, b), seen = kriging(), []
    report = solved(scale * A, b, callback=lambda *arguments: seen.append(arguments))
    iterations, estimates = zip(*seen, strict=True)
    assert iterations == tuple(range(1, report.iterations + 1))
    assert all(np.diff(estimates) <= 0)
    assert estimates[-1] == pytest.approx(report.residual, rel=1e-3)


def test_an_exception_in_a_callback_or_a_preconditioner_passes_through():
    def stop(*_):
        raise KeyError("mine")

    A, b = kriging(300)
    for options in (
        {"callback": stop},
        {"preconditioner": LinearOperator(A.shape, stop, dtype=float)},
    ):
        with pytest.raises(KeyError, match="mine"):
            A.solve(b, **options)


def test_maxiter_is_a_limit_and_is_named():
    (A, b), seen = kriging(), []
    with pytest.raises(sixlr.ConvergenceError, match=r"after 5 iterations.*maxiter") as caught:
        A.solve(b, maxiter=5, callback=lambda _, residual: seen.append(residual))
    assert len(seen) == 5
    assert caught.value.residual == pytest.approx(seen[-1], rel=1e-6)


def test_an_indefinite_matrix_with_a_positive_diagonal(rng):
    x, b = scattered(1000), normal(rng, 1000)
    A = sixlr.hierarchical(kernels.Log(), x, tol=1e-10, diagonal=40)
    dense = A.toarray()
    assert np.linalg.eigvalsh(dense)[0] < 0
    assert relative(A.solve(b, preconditioner="diagonal"), np.linalg.solve(dense, b)) < 1e-5


def test_the_advice_to_build_tighter_works():
    x = scattered(10_500)
    b, kernel = np.sin(6 * x[:, 0] * x[:, 1]), kernels.Gaussian(0.3)
    with pytest.raises(sixlr.ConvergenceError, match="Build it with tol = 1e-12"):
        sixlr.hierarchical(kernel, x, diagonal=1e-6).solve(b)
    solved(sixlr.hierarchical(kernel, x, tol=1e-12, diagonal=1e-6), b, 1e-8)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"preconditioner": "ilu"}, ValueError, 'preconditioner must be "auto".*not "ilu"'),
        ({"preconditioner": None}, TypeError, "preconditioner must be a name"),
        ({"preconditioner": np.eye(4)}, ValueError, r"preconditioner must have shape \(3, 3\)"),
        ({"preconditioner": 1j * np.eye(3)}, TypeError, "preconditioner is complex"),
        ({"maxiter": 0}, ValueError, "maxiter"),
        ({"maxiter": 2.5}, TypeError, "maxiter"),
        ({"callback": 3}, TypeError, "callback"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        sixlr.hierarchical(kernels.Exponential(), [0.0, 1, 2]).solve(np.ones(3), **options)


def test_a_preconditioner_needs_rows_that_lie_with_their_columns():
    x = scattered(500)
    A = sixlr.hierarchical(kernels.Exponential(), x, x[::-1], diagonal=100)
    with pytest.raises(ValueError, match=r'preconditioner "sparse" needs.*different orders'):
        A.solve(np.ones(500), preconditioner="sparse")
