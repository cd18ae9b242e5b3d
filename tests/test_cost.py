"""The promise on cost, by counted work, on input that is ordinary but lies off the benchmarks."""

import pickle
import re
import sys

import numpy as np
import pytest
from random_large import FAR_FIELDS, try_large
from references import inverse_distance, plummer, reference, relative, sphere, spherical, square
from scipy.spatial.distance import cdist
from surfaces import assemble, at_centroids, collocation, graded_polygon, panels, sheet

import sixlr
from sixlr import kernels

WAVE = kernels.Helmholtz3D(14)
BODY = sphere(5000)
DIRECTIONS = sphere(1200)


def work(matrix):
    return float(re.fullmatch(r"took the work of (\S+) direct sums", matrix.report.steps[-2])[1])


def uncompressed(matrix):
    return sum(b.rows * b.cols for b in matrix.blocks() if b.rank < 0) / np.prod(matrix.shape)


def has_missed(matrix):
    return any("missed" in step for step in matrix.report.steps)


def expect_rows(matrix, dense_rows, rows, tol):
    vectors = np.random.default_rng(0).standard_normal((matrix.shape[1], 8))
    assert relative((matrix @ vectors)[rows], dense_rows @ vectors) <= tol


def test_random_large_matrices():
    outcomes = [try_large(seed, largest=20_000) for seed in range(12)]
    assert [(outcome.name, outcome.faults) for outcome in outcomes if outcome.faults] == []
    assert {outcome.far_field for outcome in outcomes} >= set(FAR_FIELDS)


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(
    ("kernel", "dense", "radius"),
    [
        (WAVE, reference(WAVE), 1000),
        (WAVE, reference(WAVE), 4),
        (kernels.Helmholtz3D(-14 + 0.1j), reference(kernels.Helmholtz3D(-14 + 0.1j)), 30),
        (
            2 * WAVE * kernels.Log(),
            lambda x, y: 2 * reference(WAVE)(x, y) * np.log(cdist(x, y)),
            30,
        ),
    ],
)
def test_a_far_field_pattern(kernel, dense, radius, swapped):
    x, y = (BODY, radius * DIRECTIONS) if swapped else (radius * DIRECTIONS, BODY)
    matrix, exact = sixlr.hierarchical(kernel, x, y, 1e-4), dense(x, y)
    assert "demodulated" in repr(matrix)
    assert sum(b.rows * b.cols for b in matrix.blocks()) == exact.size
    assert matrix.nbytes < exact.nbytes / 20
    assert relative(matrix.diagonal(), exact.diagonal()) <= 1e-4
    for count in (1, 2, 19):
        vectors = np.random.default_rng(count).standard_normal((len(x) + len(y), 2 * count))
        left, right = np.split(vectors.view(complex), [len(x)])
        assert relative(matrix @ right, exact @ right) <= 1e-4
        assert relative(left.T @ (matrix @ right), (matrix.T @ left).T @ right) < 1e-11


def test_the_pattern_of_a_double_layer_with_microphones_close_by():
    def ball(s, t):
        return np.sin(s) * np.cos(2 * t), np.sin(s) * np.sin(2 * t), np.cos(s)

    mesh = sheet(ball, np.linspace(0.1, 3, 45))
    x, y = np.r_[20 * DIRECTIONS, 1.05 * sphere(30)], panels(mesh, True)
    matrix, rows = sixlr.hierarchical(WAVE, x, y, 1e-5), np.arange(0, len(x), 10)
    assert "demodulated" in repr(matrix)
    for some in (rows[:-3], rows[-3:]):
        expect_rows(matrix, assemble(WAVE, collocation(x[some]), y), some, 1e-5)
    x, y = collocation(200 * sphere(3000), sphere(3000)), at_centroids(mesh)
    matrix = sixlr.hierarchical(WAVE, x, y, 1e-3)
    assert "demodulated" in repr(matrix)
    exact = assemble(WAVE, collocation(200 * sphere(3000)[::30], sphere(3000)[::30]), y)
    expect_rows(matrix, exact, slice(None, None, 30), 1e-3)


def test_threads_and_files_change_no_bit_of_a_pattern():
    one, two = (sixlr.hierarchical(WAVE, 99 * DIRECTIONS, BODY, 1e-3, threads=n) for n in (1, 2))
    assert "demodulated" in repr(one)
    for other in (two, pickle.loads(pickle.dumps(one))):
        np.testing.assert_array_equal(other @ BODY, one @ BODY)
        np.testing.assert_array_equal(other.T @ DIRECTIONS, one.T @ DIRECTIONS)


@pytest.mark.parametrize(
    ("kernel", "x", "options", "cause"),
    [
        (kernels.Helmholtz3D(200), sphere(3000), {}, "too few for so many wavelengths"),
        (kernels.Helmholtz3D(9), sphere(6000), {"tol": 1e-3, "leaf_size": 3000}, "near one"),
        (
            kernels.Helmholtz3D(9),
            plummer(7000, np.random.default_rng(0)),
            {"tol": 1e-12},
            "more work",
        ),
        (kernels.Gaussian(), np.random.default_rng(0).random((3000, 9)), {}, "9 dimensions"),
        (kernels.Gaussian(0.15), square(60), {"tol": 1e-12, "leaf_size": 200}, "steep"),
    ],
)
def test_what_does_not_compress_costs_little_and_says_why(kernel, x, options, cause):
    matrix = sixlr.hierarchical(kernel, x, **options)
    assert uncompressed(matrix) > 0.5
    assert cause in repr(matrix)
    assert work(matrix) <= 3 + 1e8 / len(x) ** 2
    expect_rows(
        matrix, reference(kernel)(x[::30], x), slice(None, None, 30), options.get("tol", 1e-6)
    )


def test_skeletons_that_are_cut_short_serve_products_files_and_factors():
    x, kernel = sphere(4000), kernels.Helmholtz3D(20)
    one, two = (
        sixlr.hierarchical(kernel, x, tol=1e-11, diagonal=99, leaf_size=64, threads=n)
        for n in (1, 2)
    )
    assert "more work" in repr(one)
    assert 0 < uncompressed(one) <= 1
    for other in (two, pickle.loads(pickle.dumps(one))):
        np.testing.assert_array_equal(other @ x, one @ x)
    dense = reference(kernel)(x, x) + 99 * np.eye(len(x))
    assert relative(one @ x, dense @ x) <= 1e-11
    assert relative(dense @ one.factorize(1e-3).solve(x), x) <= 1e-2


def test_rounding_of_the_phase_is_not_chased():
    x, y = sphere(1500) + 1e6 * np.eye(3)[0], sphere(1500)
    with pytest.warns(RuntimeWarning, match="rounding k r") as caught:
        assert work(sixlr.hierarchical(WAVE, x, y, 1e-10)) <= 1.1
    advised = float(re.search(r"tol = (\S+)\.$", str(caught[0].message))[1])
    matrix = sixlr.hierarchical(WAVE, x, y, advised)
    assert uncompressed(matrix) == 0
    assert relative(matrix.toarray(), reference(WAVE)(x, y)) <= advised


@pytest.mark.parametrize(("levels", "tol"), [(15, 1e-12), (30, 1e-10)])
def test_a_double_layer_that_is_graded_toward_corners(levels, tol):
    x, weights, normals = graded_polygon(levels)
    layer = sixlr.Quadrature(x, weights, np.arange(len(x) + 1), normals)
    matrix = sixlr.hierarchical(kernels.Laplace2D(), x, layer, tol)
    assert uncompressed(matrix) < 0.1
    assert not has_missed(matrix)
    steps, lengths2 = x[::9, None] - x, cdist(x[::9], x, "sqeuclidean")
    exact = np.einsum("ijk,jk->ij", steps, normals) * weights / (2 * np.pi)
    expect_rows(matrix, exact / np.where(lengths2 > 0, lengths2, 1), slice(None, None, 9), tol)


def test_lone_stars_under_a_screened_potential(rng):
    x = plummer(8000, rng)
    matrix = sixlr.hierarchical(kernels.InverseDistance() * kernels.Exponential(0.01), x, tol=1e-4)
    assert uncompressed(matrix) < 0.5
    assert work(matrix) < 0.62  # The faint clusters take few points.
    assert not has_missed(matrix)
    rows = np.argsort(np.linalg.norm(x, axis=1))[-400::20]
    exact = (inverse_distance(x[rows], x) * np.exp(-cdist(x[rows], x) / 0.01)).sum(axis=1)
    np.testing.assert_allclose((matrix @ np.ones(len(x)))[rows], exact, rtol=1e-3, atol=1e-200)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_shared_skeletons_hold_the_rows_of_outer_stars(tol, rng):
    x = plummer(60_000, rng)
    matrix = sixlr.hierarchical(kernels.InverseDistance(), x, tol=tol)
    assert "shared" in repr(matrix)
    rows = np.argsort(np.linalg.norm(x, axis=1))[-1000::10]
    exact = inverse_distance(x[rows], x).sum(axis=1)
    np.testing.assert_allclose((matrix @ np.ones(len(x)))[rows], exact, rtol=10 * tol)


def test_a_kink_in_one_term_is_found_without_a_miss(rng):
    x, ranges = rng.random((6000, 2)), np.array([0.3, 0.06])
    matrix = sixlr.hierarchical(kernels.Radial(spherical, ranges) + kernels.Exponential(0.2), x)
    assert any("kink" in step for step in matrix.report.steps)
    assert uncompressed(matrix) < 0.4
    assert not has_missed(matrix)
    exact = spherical(cdist(x[::9] / ranges, x / ranges)) + np.exp(-cdist(x[::9], x) / 0.2)
    expect_rows(matrix, exact, slice(None, None, 9), 1e-6)


def test_a_repair_keeps_the_skeletons_that_still_serve(rng):
    def with_a_seam(a, b):
        across = np.abs(a[:, :1] - b[:, 0]) - 1
        return np.exp(-cdist(a, b)) + np.exp(-np.hypot(across, a[:, 1:] - b[:, 1]) / 0.02)

    x = rng.random((5000, 2))
    matrix = sixlr.hierarchical(with_a_seam, x)
    assert has_missed(matrix)
    assert int(re.search(r"kept (\d+) skeletons", " ".join(matrix.report.steps))[1]) > 50
    assert relative(matrix.toarray(), with_a_seam(x, x)) <= 1e-6


def test_a_short_gaussian_takes_no_shared_skeletons(rng):
    x = rng.random((10_000, 3))
    default, plain = (sixlr.hierarchical(kernels.Gaussian(0.04), x, eta=eta) for eta in (None, 1.8))
    assert work(default) <= 1.5 * work(plain)


def test_a_looser_tolerance_takes_no_more_work(rng):
    x = rng.random((40_000, 3))
    works = [work(sixlr.hierarchical(kernels.Laplace3D(), x, tol=10.0**-k)) for k in range(2, 6)]
    assert all(works[k] <= 1.1 * works[k + 1] for k in range(3))


def cubed(a, b):
    steps = a[:, None] - b
    blocks = np.einsum("ij,ija,ijb->iajb", inverse_distance(a, b) ** 3, steps, steps[..., :2] + 1)
    return blocks.reshape(3 * len(a), -1)


@pytest.mark.parametrize(
    ("dense", "components", "tol"),
    [
        (cubed, (3, 2), 1e-4),
        (inverse_distance, (1, 1), 1e-11),
        (lambda a, b: np.exp(-cdist(a, b, "cityblock")), (1, 1), 1e-8),
    ],
)
def test_a_function_is_asked_for_little_more_than_its_matrix(dense, components, tol):
    x, asked = sphere(900)[np.r_[:900, :50]], []

    def counting(a, b):
        asked.append(len(a) * len(b))
        return dense(a, b)

    matrix = sixlr.hierarchical(
        kernels.Function(counting, float, components=components), x, tol=tol
    )
    assert matrix.report.evaluations == sum(asked) <= 1.15 * len(x) ** 2
    assert relative(matrix.toarray(), dense(x, x)) <= tol


def test_so_is_one_whose_first_answers_are_too_many_to_record():
    x, asked = np.random.default_rng(0).random((8_200, 3)), []

    def counting(a, b):
        asked.append(len(a) * len(b))
        return np.exp(-cdist(a, b))

    matrix = sixlr.hierarchical(kernels.Function(counting, float), x, tol=1e-10)
    assert len(x) ** 2 / 2 < sum(asked) <= 1.15 * len(x) ** 2
    assert relative(matrix @ np.eye(len(x), 8), np.exp(-cdist(x, x[:8]))) <= 1e-10


def test_a_factor_is_not_tabulated_where_another_hides_it(rng):
    t = 365.25 * rng.integers(0, 20, 1500) + 90 * rng.random(1500)
    kernel, r = (
        kernels.Exponential(2) * kernels.Radial(lambda r: np.cos(21 * r)),
        cdist(t[:, None], t[:, None]),
    )
    assert (
        relative(sixlr.hierarchical(kernel, t, tol=1e-8).toarray(), np.exp(-r / 2) * np.cos(21 * r))
        <= 1e-8
    )
    growing = kernels.Exponential(2) * kernels.Radial(lambda r: np.exp(0.49 * r))
    few = np.linspace(0, 400, 300)
    assert (
        relative(
            sixlr.hierarchical(growing, few).toarray(), np.exp(-0.01 * np.abs(few - few[:, None]))
        )
        <= 1e-6
    )
    far = sixlr.hierarchical(kernel, t % 30, t % 30 + 400, 1e-8)
    r = t % 30 + 400 - (t % 30)[:, None]
    assert relative(far.toarray(), np.exp(-r / 2) * np.cos(21 * r)) <= 1e-8


@pytest.mark.skipif(sys.platform != "linux", reason="uses resource limits")
def test_small_factors_under_a_wave_are_not_refused(run_python):
    run_python(
        """
        import resource, numpy as np, sixlr
        from references import sphere
        from sixlr.kernels import Helmholtz2D, Helmholtz3D
        t = np.arange(8000) * np.pi / 4000
        centres = 200 * np.random.default_rng(0).random((16, 3))
        circle, bodies = np.c_[np.cos(t), np.sin(t)], np.vstack([sphere(500) + c for c in centres])
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 10**9,) * 2)
        for kernel, x in [(Helmholtz2D(800), circle), (Helmholtz3D(3), bodies)]:
            matrix = sixlr.hierarchical(kernel, x, tol=1e-4, diagonal=20)
            assert "cones" in repr(matrix)
            assert np.allclose(matrix.factorize().solve(matrix @ t), t, atol=0.05)
        """,
        OMP_NUM_THREADS="1",
    )
