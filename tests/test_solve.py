"""The iterative and the direct solver, against dense NumPy."""

import functools
import sys

import capacitance
import numpy as np
import pytest
import scipy.sparse.linalg
import triangle_meshes
from random_blocks import SHAPES, built_in, cloud
from references import entries_of, inverse_distance, reference, relative, sphere, square
from surfaces import assemble, centroids, panels, plate

import sixlr
from sixlr import kernels

N, TOL = 1500, 1e-8


def scattered(n, dim=2):
    return np.random.default_rng(1).random((n, dim))


def pair(kernel, points, diagonal=0.0, tol=TOL, dense=None):
    """A compressed matrix and its dense counterpart."""
    if dense is None:
        dense = (reference(kernel) if isinstance(kernel, kernels.Kernel) else kernel)(
            points, points
        )
    A = sixlr.hierarchical(kernel, points, tol=tol, diagonal=diagonal)
    return A, dense + diagonal * np.eye(len(dense))


def drifting(x, y):
    return inverse_distance(x, y) * (1 + 0.5 * x[:, :1] - 0.3 * y[:, 1])


def twisted(x, y):
    return drifting(x, y) * np.exp(1j * (2 * x[:, :1] + y[:, 0]))


def scaled_entries():
    points, scales = scattered(N), np.random.default_rng(2).uniform(0.5, 2, (2, N))
    dense = scales[0][:, None] * reference(kernels.Exponential(0.3))(points, points) * scales[1]
    return pair(entries_of(dense), points, 1.0, dense=dense)


def hermitian():
    points = scattered(N)
    phases = np.exp(5j * points[:, 0])
    dense = phases[:, None] * reference(kernels.Matern(1.5, 0.2))(points, points) * phases.conj()
    return pair(entries_of(dense), points, 0.5, dense=dense)


def collocated():
    """Centroids against triangles. `near` gives the far rule's entries, and exact self terms."""
    mesh = triangle_meshes.cube(11)
    x, kernel = centroids(*mesh), kernels.InverseDistance()
    dense = assemble(kernel, x, panels(mesh))
    np.fill_diagonal(dense, capacitance.single_layer(mesh).toarray().diagonal())
    A = sixlr.hierarchical(kernel, x, panels(mesh), TOL, near=lambda i, j: dense[np.ix_(i, j)])
    return A, dense


def galerkin():
    side, kernel = panels(plate(0, cells=24)), kernels.Laplace3D()
    dense = assemble(kernel, side, side)
    dense += np.diag(dense.diagonal())
    return sixlr.hierarchical(kernel, side, tol=TOL, near=entries_of(dense, symmetric=True)), dense


CASES = {
    "real symmetric": lambda: pair(kernels.InverseDistance(), sphere(N), 4 * np.sqrt(N)),
    "complex symmetric": lambda: pair(kernels.Helmholtz2D(8), scattered(N), 3 + 1j),
    "real callable": lambda: pair(drifting, square(39), 300.0),
    "complex callable": lambda: pair(twisted, square(39), 300 - 50j),
    "zero diagonal": lambda: pair(kernels.InverseDistance(), square(39)),
    "mixed diagonal": lambda: pair(kernels.Log(), scattered(N), np.resize([30.0, -40, 50], N)),
    "entries": scaled_entries,
    "hermitian": hermitian,
    "collocation": collocated,
    "galerkin": galerkin,
    "stokes": lambda: pair(kernels.Stokes(), sphere(500) * [12, 0.5, 0.5], 3.0),
    "duplicates": lambda: pair(kernels.Gaussian(0.2), np.tile(scattered(N // 3), (3, 1)), 0.1),
    "graded": lambda: pair(
        kernels.Log(), cloud("graded", N, 2, np.random.default_rng(3)), diagonal=-20.0
    ),
    "line": lambda: pair(kernels.Exponential(0.1), np.linspace(0, 1, N), 0.01),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    """A matrix, its factorization, its dense counterpart, and the dense inverse."""
    A, dense = CASES[request.param]()
    assert any(block.rank > 0 for block in A.blocks()), "the case is too small to have a far field"
    return A, A.factorize(), dense, np.linalg.inv(dense)


@functools.cache
def _first_kind():
    return pair(kernels.Exponential(0.5), scattered(N), 1e-3)


@pytest.fixture
def slow():
    """A pair on which plain GMRES is slow. The matrix is new, so it has no preconditioner yet."""
    A, dense = _first_kind()
    return A.with_diagonal(1e-3), dense


def normal(rng, shape, dtype=float):
    values = rng.normal(size=shape)
    return values + 1j * rng.normal(size=shape) if np.dtype(dtype).kind == "c" else values


def residuals(matrix, x, b):
    return np.linalg.norm(matrix @ x - b, axis=0) / np.linalg.norm(b, axis=0)


def backward_error(dense, x, b):
    """The relative Frobenius change of the matrix that would leave this residual, for random x."""
    gain = np.linalg.norm(dense) / np.sqrt(len(dense))
    return np.linalg.norm(dense @ x - b) / (gain * np.linalg.norm(x))


def test_solve_matches_dense(case, rng):
    A, _, dense, inverse = case
    b = normal(rng, len(dense), A.dtype)
    x, report = A.solve(b, 1e-9, full_output=True)
    assert (x.shape, x.dtype) == (b.shape, A.dtype)
    assert residuals(A, x, b) <= 1e-9
    assert report.residual == pytest.approx(residuals(A, x, b), abs=1e-12)
    assert backward_error(dense, x, b) < 2 * TOL
    assert relative(x, inverse @ b) < 1e-4


def test_factorization_matches_dense(case, rng):
    A, F, dense, inverse = case
    b = dense @ normal(rng, (len(dense), 5), A.dtype)
    x = F.solve(b)
    assert (F.shape, F.dtype) == (A.shape, A.dtype)
    assert F.report.error <= TOL
    assert backward_error(dense, x, b) < 2 * TOL
    assert relative(x, inverse @ b) < 1e-4


def test_slogdet_matches_dense(case):
    _, F, dense, _ = case
    assert F.slogdet() == pytest.approx(tuple(np.linalg.slogdet(dense)), abs=1e-4)


def test_inverse_and_its_transposes(case, rng):
    _, F, dense, inverse = case
    b = normal(rng, len(dense), complex)
    assert relative(F.inverse @ b, inverse @ b) < 1e-4
    assert relative(F.inverse.T @ b, inverse.T @ b) < 1e-4
    assert relative(F.inverse.H @ b, inverse.conj().T @ b) < 1e-4
    assert relative(b @ F.inverse, b @ inverse) < 1e-4


def test_the_inverses_diagonal_matches_dense(case):
    _, F, _, inverse = case
    assert relative(F.inverse.diagonal(), inverse.diagonal()) < 1e-4
    assert relative(F.inverse.H.diagonal(), inverse.diagonal().conj()) < 1e-4


@pytest.mark.parametrize("negatives", range(4))
def test_each_negative_direction_flips_the_sign(negatives):
    diagonal = np.ones(800)
    diagonal[200 * np.arange(negatives)] = -1000
    A, dense = pair(kernels.Exponential(0.2), scattered(800), diagonal)
    sign, logarithm = A.factorize().slogdet()
    assert isinstance(sign, float)
    assert sign == (-1) ** negatives
    assert logarithm == pytest.approx(np.linalg.slogdet(dense)[1], abs=1e-5)


def test_many_right_hand_sides_each_meet_the_tolerance(slow, rng):
    A, dense = slow
    unit = normal(rng, (N, 37))
    scales = 10.0 ** rng.integers(-200, 200, 37)
    assert residuals(A, A.solve(unit * scales) / scales, unit).max() <= 1e-8
    assert (
        relative(A.factorize().solve(unit * scales) / scales, np.linalg.solve(dense, unit)) < 1e-4
    )


def test_complex_right_hand_side_on_a_real_matrix(slow, rng):
    A, dense = slow
    b = normal(rng, (N, 2), complex)
    x = A.solve(b)
    assert residuals(A, x, b).max() <= 1e-8
    for solution in (x, A.factorize().solve(b)):
        assert relative(solution, np.linalg.solve(dense, b)) < 1e-4


def test_zero_and_absent_right_hand_sides(slow, rng):
    A, _ = slow
    x, report = A.solve(np.zeros(N), full_output=True)
    assert (x.any(), report.iterations, report.residual) == (False, 0, 0)
    b = np.c_[np.zeros(N), normal(rng, N)]
    for solve in (A.solve, A.factorize().solve):
        x = solve(b)
        assert not x[:, 0].any()
        assert residuals(A, x[:, 1], b[:, 1]) < 1e-3
        assert solve(np.empty((N, 0))).shape == (N, 0)


def test_any_layout_is_read_and_left_alone(slow, rng):
    A, _ = slow
    whole = rng.integers(-9, 9, (N, 4))
    for b in (whole, np.asfortranarray(whole, float), whole.astype(float)[::-1, ::2]):
        before = b.copy()
        assert residuals(A, A.solve(b), before).max() <= 1e-8
        assert np.array_equal(b, before)


@pytest.mark.parametrize("n", [0, 1, 2])
@pytest.mark.parametrize("kernel", [kernels.Laplace3D(), kernels.Helmholtz3D(2)], ids=repr)
def test_tiny_matrices(kernel, n):
    points, b = scattered(n, 3), np.arange(1.0, n + 1)
    A = sixlr.hierarchical(kernel, points, diagonal=-2.0)
    dense = (reference(kernel)(points, points) if n else 0) - 2 * np.eye(n)
    F = A.factorize()
    for x in (A.solve(b), F.solve(b)):
        assert x == pytest.approx(np.linalg.solve(dense, b))
    assert F.slogdet() == pytest.approx(tuple(np.linalg.slogdet(dense)))


def test_two_points_need_a_pivot():
    A = sixlr.hierarchical(kernels.InverseDistance(), [0.0, 0.5])
    assert A.solve([2, 6]) == pytest.approx([3, 1])
    assert A.factorize().solve([2, 6]) == pytest.approx([3, 1])
    assert A.factorize().slogdet() == pytest.approx((-1, np.log(4)))


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
def test_a_loose_factorization_is_smaller_and_meets_its_tolerance(tol, rng):
    A, dense = CASES["real symmetric"]()
    F, b = A.factorize(tol), dense @ normal(rng, (N, 8))
    assert backward_error(dense, F.solve(b), b) <= tol
    assert F.report.error <= tol
    assert F.nbytes < A.factorize().nbytes


def test_inverse_preconditions_scipy(slow, rng):
    A, _ = slow
    b = normal(rng, N)
    assert scipy.sparse.linalg.gmres(A, b, atol=0, restart=15, maxiter=2)[1] != 0
    M = A.factorize(1e-5).inverse
    x, failed = scipy.sparse.linalg.gmres(A, b, atol=0, restart=15, maxiter=2, M=M)
    assert not failed
    assert residuals(A, x, b) <= 1e-5


def test_an_easy_system_is_not_factorized(slow, rng):
    _, report = slow[0].with_diagonal(1000).solve(normal(rng, N), full_output=True)
    assert report.preconditioned_iterations == 0 < report.iterations


def test_the_preconditioner_is_kept_and_counted(slow, rng):
    A, _ = slow
    size = A.nbytes
    first, second = (A.solve(b, full_output=True)[1] for b in normal(rng, (2, N)))
    assert 0 < first.preconditioned_iterations < first.iterations
    assert second.preconditioned_iterations == second.iterations < first.iterations
    assert A.nbytes > size
    assert A.with_diagonal(1e-3).nbytes == size


def test_a_matrix_too_ill_conditioned_for_its_tolerance_is_still_solved(rng):
    """The kernel's factors are useless for it, so its own dense LU must precondition it."""
    matrix = sixlr.hierarchical(kernels.Gaussian(0.2), scattered(1200), tol=1e-3, diagonal=1e-5)
    b = rng.standard_normal(1200)
    with pytest.warns(sixlr.AccuracyWarning):
        x = matrix.solve(b, tol=1e-6)
    assert relative(matrix.toarray() @ x, b) <= 1e-6


def test_first_kind_cube_takes_few_preconditioned_iterations(rng):
    A = capacitance.single_layer(triangle_meshes.cube(16))
    A.solve(normal(rng, (A.shape[0], 16)))
    _, report = A.solve(normal(rng, A.shape[0]), full_output=True)
    assert 0 < report.preconditioned_iterations == report.iterations < 15


def repeated_point():
    points = scattered(N)
    points[-1] = points[0]
    return sixlr.hierarchical(kernels.Exponential(0.3), points, tol=TOL)


def constant_null_vector():
    """A graph Laplacian: every proper principal block is regular, but the rows sum to zero."""
    points, kernel = scattered(N), kernels.Exponential(0.3)
    sums = reference(kernel)(points, points).sum(axis=1)
    return sixlr.hierarchical(kernel, points, tol=TOL, diagonal=-sums)


SINGULAR = {
    "repeated point": repeated_point,
    "no nugget": lambda: sixlr.hierarchical(kernels.Gaussian(0.5), scattered(N), tol=TOL),
    "zero": lambda: sixlr.hierarchical(kernels.InverseDistance(), [0.0]),
}


@pytest.mark.parametrize("name", SINGULAR)
def test_a_singular_matrix_is_refused(name):
    A = SINGULAR[name]()
    with pytest.raises(sixlr.SingularError, match="singular") as caught:
        A.factorize()
    assert isinstance(caught.value, np.linalg.LinAlgError)


def test_a_matrix_that_is_singular_but_for_its_compression_is_warned_of():
    with pytest.warns(sixlr.AccuracyWarning, match="ill-conditioned"):
        constant_null_vector().factorize()


def test_an_inconsistent_system_reports_its_residual():
    b = np.ones(N)
    b[-1] = -1  # Rows 0 and -1 are equal, so each is left with a residual of 1 at best.
    with pytest.raises(sixlr.ConvergenceError, match="residual") as caught:
        repeated_point().solve(b)
    assert 0.99 * np.sqrt(2 / N) <= caught.value.residual <= 1


def test_a_consistent_singular_system_is_solved(rng):
    A = constant_null_vector()
    b = A @ normal(rng, N)
    assert residuals(A, A.solve(b, 1e-6), b) <= 1e-6


def test_a_residual_below_rounding_is_not_claimed(rng):
    A = sixlr.hierarchical(kernels.Gaussian(0.5), scattered(600), tol=1e-12, diagonal=1e-7)
    with pytest.raises(sixlr.ConvergenceError) as caught:
        A.solve(normal(rng, 600), 1e-12)
    assert 1e-12 < caught.value.residual < 1e-4


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda A: A.solve(np.ones(4)), ValueError, "b "),
        (lambda A: A.solve(np.ones((3, 1, 1))), ValueError, "b "),
        (lambda A: A.solve(["a", "b", "c"]), TypeError, "b "),
        (lambda A: A.solve([1, np.nan, 1]), ValueError, "finite"),
        (lambda A: A.solve([1, np.inf, 1]), ValueError, "finite"),
        (lambda A: A.solve(np.ones(3), 0), ValueError, "tol"),
        (lambda A: A.solve(np.ones(3), np.nan), ValueError, "tol"),
        (lambda A: A.solve(np.ones(3), "tight"), TypeError, "tol"),
        (lambda A: A.factorize(1e-9), ValueError, "below the matrix's own"),
        (lambda A: A.factorize(-1.0), ValueError, "tol"),
        (lambda A: A.factorize("loose"), TypeError, "tol"),
        (lambda A: A.factorize().solve(np.ones(2)), ValueError, "b "),
    ],
)
def test_bad_arguments(call, error, message):
    A = sixlr.hierarchical(kernels.Exponential(), [0.0, 1, 2], tol=1e-6)
    with pytest.raises(error, match=message):
        call(A)


def test_a_rectangular_matrix_is_refused():
    A = sixlr.hierarchical(kernels.Exponential(), [0.0, 1, 2], [0.0, 1])
    with pytest.raises(ValueError, match="square"):
        A.solve(np.ones(3))
    with pytest.raises(ValueError, match="square"):
        A.factorize()


def test_columns_in_another_order_are_solved_but_not_factorized(rng):
    points, b = scattered(500), normal(rng, 500)
    A = sixlr.hierarchical(kernels.Exponential(), points, points[::-1], diagonal=100)
    assert residuals(A, A.solve(b), b) <= 1e-8
    with pytest.raises(ValueError, match="different orders"):
        A.factorize()


@pytest.mark.parametrize("seed", range(36))
def test_random_systems(seed):
    rng = np.random.default_rng(seed)
    dim, tol = int(rng.integers(2, 4)), 10 ** rng.uniform(-11, -4)
    points = cloud(SHAPES[seed % len(SHAPES)], int(rng.integers(100, 1000)), dim, rng)
    kernel = built_in(rng, dim, 1.0)
    dense = reference(kernel)(points, points)
    # A diagonal as large as a typical row, of either sign: regular, but rarely definite.
    typical = np.linalg.norm(dense) / np.sqrt(len(dense))
    diagonal = typical * rng.choice([-1, 1]) * rng.uniform(0.5, 2, len(dense))
    A, dense = pair(kernel, points, diagonal, tol, dense)
    b = dense @ normal(rng, (len(dense), 3), A.dtype)
    F = A.factorize()
    assert backward_error(dense, F.solve(b), b) <= 2 * tol
    assert F.slogdet() == pytest.approx(tuple(np.linalg.slogdet(dense)), abs=1e3 * tol)
    assert residuals(A, A.solve(b), b).max() <= 1e-8


@pytest.mark.skipif(sys.platform != "linux", reason="uses resource limits")
def test_a_solve_whose_factors_run_out_of_memory_still_converges(run_python):
    run_python(
        """
        import resource, numpy as np, sixlr
        from references import relative
        rng = np.random.default_rng(0)
        x, b = rng.random((2, 20_000, 3))
        A = sixlr.hierarchical(sixlr.kernels.Exponential(0.1), x, tol=1e-7, diagonal=0.3, threads=1)
        b = A @ b[:, 0]
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 150 * 10**6,) * 2)
        found, report = A.solve(b, tol=1e-7, full_output=True)
        assert report.preconditioned_iterations > 0
        assert relative(A @ found, b) <= 1e-7
        """
    )


def test_the_inverses_diagonal_has_the_same_bits_on_any_threads(rng):
    x, kernel = rng.random((12_000, 2)), kernels.Exponential(0.3)
    matrices = [sixlr.hierarchical(kernel, x, tol=1e-8, diagonal=0.1, threads=n) for n in (1, 2)]
    np.testing.assert_array_equal(*(A.factorize().inverse.diagonal() for A in matrices))
