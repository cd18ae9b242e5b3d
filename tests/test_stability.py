"""Ill-conditioned, indefinite and badly scaled systems against dense LAPACK, and the warnings."""

import re
import warnings

import numpy as np
import pytest
from references import entries_of, equilibrating_scales, inverse_distance, reference, relative
from scipy.spatial.distance import cdist

import sixlr
from sixlr import kernels


def points(n=1500, dim=2):
    return np.random.default_rng(0).random((n, dim))


def expect_factors(kernel, x, tol, diagonal=0.0, log_error=1e-4, residual=1e-7):
    dense = (reference(kernel) if isinstance(kernel, kernels.Kernel) else kernel)(x, x)
    dense[np.diag_indices_from(dense)] += diagonal
    factors = sixlr.hierarchical(kernel, x, tol=tol, diagonal=diagonal).factorize()
    b = dense @ np.cos(np.arange(len(dense))) / np.abs(dense).max(axis=1).clip(1)
    assert relative(dense @ factors.solve(b), b) <= residual
    assert factors.slogdet() == pytest.approx(tuple(np.linalg.slogdet(dense)), abs=log_error)
    return factors.nbytes / dense.nbytes


@pytest.mark.parametrize("built_in", [True, False])
@pytest.mark.parametrize("tol", [1e-10, 1e-11, 1e-12, 1e-13])
def test_a_gaussian_with_jitter_at_every_tight_tolerance(tol, built_in):
    kernel = kernels.Gaussian(0.3)
    held = expect_factors(kernel if built_in else reference(kernel), points(), tol, 1e-6, 1e9 * tol)
    assert held < 0.8


@pytest.mark.parametrize("tol", [1e-8, 1.01e-8, 1e-10])
def test_a_kernel_with_kinks_along_the_axes(tol):
    expect_factors(lambda a, b: np.exp(-cdist(a, b, "cityblock")), points(), tol, 1e-2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kernel", [kernels.Stokes(), kernels.InverseDistance()], ids=repr)
def test_an_indefinite_matrix_on_a_cloud_with_a_halo(kernel, seed):
    expect_factors(kernel, np.random.default_rng(seed).standard_t(2, size=(500, 3)), 1e-10)


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_saddle_point_matrix_whose_pivots_must_pair_up_or_wait(symmetric):
    x = points(900)
    coupling = reference(kernels.Exponential(0.3))(x, x) + np.eye(900)
    dense = np.kron(coupling, [[0, 1], [1, 0]])
    kernel = entries_of(dense, symmetric=symmetric)
    factors = sixlr.hierarchical(kernel, x.repeat(2, axis=0), tol=1e-8).factorize()
    b = np.cos(np.arange(1800))
    assert relative(dense @ factors.solve(b), b) < 1e-6
    assert factors.slogdet() == pytest.approx(tuple(np.linalg.slogdet(dense)), abs=1e-4)


@pytest.mark.parametrize("huge", [1e12, 1e30, 1e200])
def test_a_few_huge_diagonal_entries(huge):
    kernel, x = kernels.Matern(1.5, 0.1), points(1000)
    diagonal = np.where(np.arange(1000) < 5, huge, 0.1)
    expect_factors(kernel, x, 1e-10, diagonal)
    b, dense = np.cos(np.arange(1000)), reference(kernel)(x, x) + np.diag(diagonal)
    solution = sixlr.hierarchical(kernel, x, tol=1e-10, diagonal=diagonal).solve(b)
    assert relative(dense @ solution, b) < 1e-7


def test_a_huge_diagonal_on_lone_and_repeated_points():
    x = np.r_[points(600), [[30, 30]], np.full((300, 2), -1.0)]
    diagonal = np.where((np.arange(901) == 600) | (np.arange(901) == 700), 1e25, 0.1)
    expect_factors(kernels.Matern(2.5, 10), x, 1e-10, diagonal, residual=1e-4)


@pytest.mark.parametrize("sides", ["both", "rows", "columns"])
@pytest.mark.parametrize("unit", [1e-3, 1e-12])
def test_two_fields_in_different_units(unit, sides, rng):
    x, units = points(700), np.tile([1, unit], 700)
    r = cdist(x, x)
    fields = np.kron(np.exp(-r / 0.3), [[1, 0.3], [0.3, 0.09]]) + 0.1 * np.eye(1400)
    fields += np.kron(np.exp(-r / 0.1), [[0, 0], [0, 1]])
    left, right = (units ** (sides != other) for other in ("columns", "rows"))
    kernel = entries_of(left[:, None] * fields * right, symmetric=sides == "both")
    matrix, b = sixlr.hierarchical(kernel, x.repeat(2, axis=0)), rng.normal(size=1400)
    assert relative(matrix.toarray() / left[:, None] / right, fields) <= 1e-6
    for solve in (matrix.solve, matrix.factorize().solve):
        assert relative(right * solve(left * b), np.linalg.solve(fields, b)) < 1e-4


def test_graded_areas_are_accurate_when_equilibrated(rng):
    x, areas = points(2000), 10 ** rng.uniform(-6, 0, 2000)
    side = sixlr.Quadrature(x, areas, np.arange(2001))
    dense = reference(kernels.Exponential(0.3))(x, x) * np.outer(areas, areas)
    rows, cols = equilibrating_scales(dense)
    found = sixlr.hierarchical(kernels.Exponential(0.3), side).toarray()
    assert relative(found, dense) <= 1e-6
    assert relative(rows[:, None] * found * cols, rows[:, None] * dense * cols) <= 1e-6


def advised(caught):
    return float(re.search(r"Build .* with tol = (\S+?)[,.]", str(caught[0].message))[1])


def test_cubic_interpolation_warns_and_its_advice_works(rng):
    x, kernel = points(), kernels.InverseDistance(-3)
    b, dense = np.sin(9 * x[:, 0]) + 0.1 * rng.normal(size=1500), cdist(x, x) ** 3
    with pytest.warns(sixlr.AccuracyWarning) as caught:
        solution, report = sixlr.hierarchical(kernel, x).solve(b, 1e-6, full_output=True)
    assert caught[0].filename == __file__
    assert report.residual <= 1e-6
    assert report.kernel_residual == pytest.approx(relative(dense @ solution, b), rel=0.5)
    tight = sixlr.hierarchical(kernel, x, tol=advised(caught))
    assert relative(dense @ tight.solve(b, 1e-6), b) < 1e-2


def test_rounding_that_is_nothing_beside_the_compression_gives_the_warning_and_no_error(rng):
    matrix, b = sixlr.hierarchical(kernels.InverseDistance(-3), points()), rng.normal(size=1500)
    with pytest.warns(sixlr.AccuracyWarning, match="Build it with"):
        solution, report = matrix.solve(b, 1e-12, full_output=True)
    assert 1e-12 < report.residual < 1e-4
    assert report.residual == pytest.approx(relative(matrix @ solution, b), rel=0.5)


@pytest.mark.parametrize("diagonal", [1e-3, 1e-1, 10])
def test_the_kernel_residual_of_a_good_solve_is_estimated(diagonal, rng):
    x, b, kernel = points(), rng.normal(size=1500), kernels.Exponential(0.5)
    matrix = sixlr.hierarchical(kernel, x, tol=1e-5, diagonal=diagonal)
    solution, report = matrix.solve(b, 1e-12, full_output=True)
    truth = relative(reference(kernel)(x, x) @ solution + diagonal * solution, b)
    assert truth / 5 < report.kernel_residual < 5 * truth


def test_the_kernel_residual_leaves_out_a_hosts_near_field(rng):
    x, b = points(), rng.normal(size=1500)
    dense = cdist(x, x) ** 3 + 1e-6 * np.eye(1500)
    matrix = sixlr.hierarchical(kernels.InverseDistance(-3), x, near=entries_of(dense))
    with pytest.warns(sixlr.AccuracyWarning):
        solution, report = matrix.solve(b, 1e-6, full_output=True)
    assert report.kernel_residual == pytest.approx(relative(dense @ solution, b), rel=0.5)


def test_factors_of_a_matrix_too_loose_for_its_jitter_warn_once_and_the_advice_works():
    x, kernel = points(), kernels.Gaussian(0.3)
    with pytest.warns(sixlr.AccuracyWarning, match="log-determinant") as caught:
        factors = sixlr.hierarchical(kernel, x, diagonal=1e-6).factorize()
    assert caught[0].filename == __file__
    assert factors.report.warning == str(caught[0].message)
    factors.slogdet()
    expect_factors(kernel, x, advised(caught), 1e-6, log_error=0.1)


def test_a_loose_factorization_warns_only_when_it_is_not_used_as_a_preconditioner():
    matrix = sixlr.hierarchical(kernels.Matern(2.5, 0.3), points(), tol=1e-10, diagonal=1e-4)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        factors = matrix.factorize(1e-2)
        factors.inverse @ np.ones(1500)
    with pytest.warns(sixlr.AccuracyWarning, match="preconditioner"):
        factors.slogdet()


def test_a_slow_system_with_columns_in_another_order_is_solved(rng):
    x, b = points(800), rng.normal(size=800)
    matrix = sixlr.hierarchical(kernels.Exponential(), x, x[::-1], tol=1e-12)
    assert relative(np.exp(-cdist(x, x[::-1])) @ matrix.solve(b), b) <= 1e-7


def test_an_svd_tighter_than_its_block_warns_and_its_advice_works():
    x = points(500)
    with pytest.warns(sixlr.AccuracyWarning) as caught:
        sixlr.low_rank(kernels.InverseDistance(), x, x + 2, 1e-3).svd(1e-10)
    u, s, vh = sixlr.low_rank(kernels.InverseDistance(), x, x + 2, advised(caught)).svd(1e-10)
    assert relative(u * s @ vh, inverse_distance(x, x + 2)) <= 1e-10
