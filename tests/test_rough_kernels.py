"""Whole matrices whose far field lies in few entries, or does not follow the coordinates."""

import re
import sys

import numpy as np
import pytest
from random_matrices import draw_problem, try_matrix
from references import (
    entries_of,
    great_circle,
    inverse_distance,
    periodic_distance,
    reference,
    relative,
    rotation,
    sphere,
    spherical,
    stations,
)
from scipy.spatial.distance import cdist

import sixlr
from sixlr import kernels


def exponential(t):
    return np.exp(-t)


def in_units(*lengths):
    return lambda a, b: cdist(a / lengths, b / lengths)


def uniform(n, rng):
    return rng.random((n, 2))


def of(profile, distance, length):
    return lambda a, b: profile(distance(a, b) / length)


def expect_matrix(kernel, dense, x, y=None, tol=1e-6, most_held=1.0):
    """`most_held` is a share of the dense matrix, which would meet any tolerance."""
    matrix = sixlr.hierarchical(kernel, x, y, tol)
    vectors = np.random.default_rng(1).normal(size=(dense.shape[1], 16))
    error = np.linalg.norm(matrix @ vectors - dense @ vectors) / 4
    assert error <= tol * np.linalg.norm(dense)
    assert matrix.nbytes <= most_held * dense.nbytes
    return matrix


@pytest.mark.parametrize("seed", range(48))
def test_random_matrices_solves_and_factors_never_miss_in_silence(seed):
    outcome = try_matrix(seed, largest=1200)
    assert not outcome.faults, outcome.name


@pytest.mark.parametrize("seed", [899, 1734, 1787])
def test_very_uneven_entries_meet_tol_under_other_scales_than_those_of_the_check(seed):
    outcome = try_matrix(seed, largest=2000)
    assert outcome.ratios["equilibrated"] <= 1, outcome.name


@pytest.mark.parametrize("seed", [9, 1237])
def test_the_tip_of_a_tilted_narrow_support(seed):
    """One row reaches a few distant columns, and with these seeds the check does not draw it."""
    problem = draw_problem(1237, largest=2000)
    matrix = sixlr.hierarchical(problem.kernel, problem.x, problem.y, problem.tol, seed=seed)
    assert relative(matrix.toarray(), problem.dense) <= problem.tol


@pytest.mark.parametrize("built_in", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_a_narrow_gaussian_between_the_outliers_of_two_clouds(seed, built_in):
    x, y = np.random.default_rng(seed).normal(size=(2, 1200, 2)) / 5
    y[:, 0] += 1.6
    kernel = kernels.Gaussian(0.1)
    dense = reference(kernel)
    expect_matrix(kernel if built_in else dense, dense(x, y), x, y, most_held=0.5)


def test_a_narrow_gaussian_between_a_cloud_and_its_shifted_copy(rng):
    x, kernel = uniform(4000, rng), reference(kernels.Gaussian(0.03))
    y = x + np.array([1.05, 0])
    matrix = expect_matrix(kernel, kernel(x, y), x, y, most_held=0.1)
    assert matrix.report.evaluations < 0.5 * 4000**2


SPARSE = {
    "uniform": (of(spherical, cdist, 0.14), uniform),
    "normal": (of(spherical, cdist, 0.08), lambda n, rng: rng.normal(size=(n, 2)) / 5),
    "date line": (of(spherical, great_circle, 0.025), stations),
    "periodic": (of(spherical, periodic_distance, 0.03), uniform),
    "space and time": (
        of(spherical, in_units(5, 5, 3e6), 1),
        lambda n, rng: rng.random((n, 3)) * [100, 100, 3e7],
    ),
}


@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize("name", SPARSE)
def test_compact_support(name, apart, rng):
    kernel, draw = SPARSE[name]
    x, y = draw(2500, rng), draw(2200, rng) if apart else None
    expect_matrix(kernel, kernel(x, x if y is None else y), x, y, most_held=0.7)


FOLDED = {
    "seam, poles and antipodes": (of(exponential, great_circle, 0.2), stations),
    "kinks half a period away": (of(exponential, periodic_distance, 0.1), uniform),
    "rising": (lambda a, b: np.sqrt(great_circle(a, b)), stations),
}


@pytest.mark.parametrize("name", FOLDED)
def test_a_long_range_across_a_seam(name, rng):
    kernel, draw = FOLDED[name]
    x = draw(6000, rng)
    dense = kernel(x, x)
    matrix = expect_matrix(entries_of(dense, symmetric=True), dense, x, tol=1e-4, most_held=0.45)
    b = dense @ rng.normal(size=6000)
    assert relative(dense @ (matrix.factorize(1e-4).inverse @ b), b) < 1e-3


def test_rows_at_the_date_line_cost_a_small_share_of_all_entries(rng):
    kernel, x = SPARSE["date line"][0], stations(12000, rng)
    matrix, edge = sixlr.hierarchical(kernel, x), np.abs(x[:, 0]) > 178
    assert relative((matrix @ np.ones(len(x)))[edge], kernel(x[edge], x).sum(axis=1)) < 1e-6
    assert matrix.report.evaluations < 0.3 * len(x) ** 2


@pytest.mark.parametrize("turned", [False, True])
def test_other_units_cost_little_more_than_the_kernels_own(turned, rng):
    own = rng.random((6000, 2)) * [1, 30]
    form = (rotation(2, rng) if turned else np.eye(2)) * [[1], [1 / 30]] * [1, 1e5]
    back = np.linalg.inv(form)
    kernel, x = of(exponential, lambda a, b: cdist(a @ back, b @ back), 2), own @ form
    plain = sixlr.hierarchical(of(exponential, cdist, 2), own)
    assert expect_matrix(kernel, kernel(x, x), x).nbytes < 1.6 * plain.nbytes


@pytest.mark.parametrize("seconds", [3e4, 3e5])
def test_stations_on_many_days_cost_the_same_in_raw_units(seconds, rng):
    x = np.c_[np.tile(70 * rng.random((200, 2)), (25, 1)), np.repeat(86400 * np.arange(25), 200)]
    plain = sixlr.hierarchical(of(exponential, cdist, 1), x / [5, 5, seconds], tol=1e-3)
    kernel = of(exponential, in_units(5, 5, seconds), 1)
    matrix = expect_matrix(kernel, kernel(x, x), x, tol=1e-3)
    assert matrix.report.evaluations < 1.7 * plain.report.evaluations


def test_entries_that_do_not_compress_are_held(rng):
    x = sphere(1500)
    dense = inverse_distance(x, x).astype(np.float32).astype(float)
    with pytest.warns(RuntimeWarning, match="noisy"):
        matrix = sixlr.hierarchical(entries_of(dense), x, tol=1e-11)
    assert relative(matrix.toarray(), dense) <= 1e-11
    dense = rng.normal(size=(1500, 1500))
    assert relative(sixlr.hierarchical(entries_of(dense), x).toarray(), dense) <= 1e-6


def test_a_far_field_that_is_not_symmetric_as_declared_is_not_held_as_if_it_were():
    x = sphere(1500)
    dense = inverse_distance(x, x) + (cdist(x, x) > 1.9) * (x[:, :1] > 0.9)
    with pytest.raises(sixlr.ToleranceError, match="not symmetric"):
        sixlr.hierarchical(entries_of(dense, symmetric=True), x)


def test_the_zeros_of_a_double_layer_on_flat_faces_are_not_taken_for_a_compact_support(rng):
    x, face = rng.random((6000, 3)), rng.integers(0, 6, 6000)
    x[np.arange(6000), face % 3] = face // 3

    def layer(i, j):
        heights = x[i][:, face[j] % 3] - face[j] // 3
        return heights * inverse_distance(x[i], x[j]) ** 3 + (i[:, None] == j)

    plain = sixlr.hierarchical(inverse_distance, x, tol=1e-4)
    dense = layer(np.arange(6000), np.arange(6000))
    assert expect_matrix(kernels.Entries(layer), dense, x, tol=1e-4).nbytes < 1.5 * plain.nbytes


def test_many_dimensions_are_warned_of(rng):
    with pytest.warns(RuntimeWarning, match="hardly compresses.*20 dimensions"):
        sixlr.hierarchical(kernels.Gaussian(), rng.random((20000, 20)))


@pytest.mark.skipif(sys.platform != "linux", reason="free memory is read from /proc")
@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("kernels.Helmholtz3D(950), sphere(60000)", "RuntimeWarning: .* wavelengths"),
        ("kernels.Helmholtz3D(950), sphere(60000), store=True", "ToleranceError: .* wavelengths"),
        ("kernels.Entries(lambda i, j: 1 / 0), np.ones((10**6, 3))", "1000000 points lie at one"),
    ],
)
def test_hopeless_work_ends_with_its_cause(call, words, run_python):
    done = run_python(
        f"""
        import resource, numpy as np, sixlr
        from references import sphere
        from sixlr import kernels
        resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
        sixlr.hierarchical({call})
    """,
        check=False,
    )
    assert re.search(words, done.stderr), done.stderr
