"""What the direct solver reads and holds, and the replay of its plan."""

import pickle

import numpy as np
import pytest
from random_matrices import draw_problem
from references import reference, relative

import sixlr
from sixlr import kernels
from sixlr.gaussian_process._solvers import Factored


def exponential(points, length=0.3, noise=0.1):
    return reference(kernels.Exponential(length))(points, points) + noise * np.eye(len(points))


def test_a_stored_matrix_is_factorized_without_its_kernel(rng, tmp_path):
    points, asked = rng.random((2500, 2)), []
    dense = exponential(points) * rng.uniform(1, 2, 2500)

    def entries(rows, cols):
        asked.append(len(rows) * len(cols))
        return dense[np.ix_(rows, cols)]

    A, b = sixlr.hierarchical(kernels.Entries(entries), points, tol=1e-8), rng.normal(size=2500)
    sixlr.save(tmp_path / "a.sixlr", A)
    asked.clear()
    for matrix in A, sixlr.load(tmp_path / "a.sixlr"):
        assert relative(matrix.factorize().solve(dense @ b), b) < 1e-4
    assert sum(asked) < 0.03 * dense.size


def test_factors_of_stored_entries_warn_of_the_matrixs_own_error(rng):
    """They solve the compressed matrix well, so only true entries can show the fault."""
    problem = draw_problem(1029, 2000)
    A = sixlr.hierarchical(problem.kernel, problem.x, tol=problem.tol, seed=1029)
    A = A.with_diagonal(problem.diagonal)
    with pytest.warns(sixlr.AccuracyWarning, match="ill-conditioned"):
        F = A.factorize()
    x = F.inverse @ (b := rng.normal(size=A.shape[0]))
    assert relative(problem.dense @ x + problem.diagonal * x, b) > 0.03 > 10 * relative(A @ x, b)


def test_loose_factors_in_single_precision_are_linear_and_survive_a_pickle(rng):
    points, (b, c) = rng.random((3000, 2)), rng.normal(size=(2, 3000))
    F = sixlr.hierarchical(kernels.Exponential(0.3), points, tol=1e-5, diagonal=1).factorize()
    assert relative(F.solve(b), np.linalg.solve(exponential(points, noise=1), b)) < 1e-2
    assert relative(F.solve(b) + F.solve(c), F.solve(b + c)) < 1e-12
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(F)).solve(b), F.solve(b))


@pytest.mark.parametrize("unit", [1, 3e-5, 1e30])
def test_tight_factors_of_a_covariance_are_rounded_within_tol(rng, unit):
    points, x = rng.random((5000, 2)), rng.normal(size=(5000, 4))
    kernel = unit * kernels.Matern(1.5, 0.1)
    dense = reference(kernels.Matern(1.5, 0.1))(points, points) + 0.01 * np.eye(5000)
    A = sixlr.hierarchical(kernel, points, tol=1e-8, diagonal=0.01 * unit)
    F, b = A.factorize(), dense @ x
    assert not any("missed" in step for step in F.report.steps)
    assert relative(dense @ F.solve(unit * b), b) < 2e-8
    assert F.nbytes < 2.2 * A.factorize(1e-6).nbytes  # In double precision, it is 2.5 times.


def test_a_cube_is_compressed_at_the_first_try(rng):
    points = rng.random((7000, 3))
    F = sixlr.hierarchical(kernels.Matern(1.5, 0.1), points, tol=1e-6, diagonal=0.01).factorize()
    assert not any("missed" in step for step in F.report.steps)
    assert F.nbytes < 0.6 * 4 * len(points) ** 2


def test_a_replay_gives_the_determinants_derivatives(rng):
    """On a grid, ties make each new factorization choose other skeletons."""
    points = np.stack(np.meshgrid(*2 * [np.linspace(0, 1, 48)]), axis=-1).reshape(-1, 2)
    noise, step = np.full(len(points), 0.1), 1e-6
    A = sixlr.hierarchical(kernels.Exponential(0.3), points, tol=1e-9, diagonal=noise)
    solver = Factored(kernels.Exponential(0.3), points, noise, A, 1e-7)
    inverse = np.linalg.inv(exponential(points))
    by_length = (exponential(points, 0.3 + step) - exponential(points, 0.3 - step)) / (2 * step)
    for length, diagonal, slope in [
        (0.3 + step, noise, np.sum(inverse * by_length)),
        (0.3, noise + step, np.trace(inverse)),
    ]:
        change = solver.replayed(kernels.Exponential(length), diagonal) - solver.log_determinant()
        assert change / step == pytest.approx(slope, rel=1e-4)
