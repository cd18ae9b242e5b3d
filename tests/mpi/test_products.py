import numpy as np
import pytest
import surfaces
from random_blocks import SHAPES, built_in, cloud
from random_matrices import draw_problem
from ranks import COMM, SPLITS, expect_matrix, gathered, own_panels, own_slice
from references import (
    entries_of,
    equilibrating_scales,
    great_circle,
    inverse_distance,
    reference,
    relative,
    rotation,
    sphere,
    spherical,
    square,
    stations,
)
from scipy.spatial.distance import cdist

import sixlr
import sixlr.mpi
from sixlr import kernels

COULOMB = kernels.InverseDistance()


@pytest.mark.parametrize("split", SPLITS)
def test_any_order_and_any_split(split, rng):
    x, part = rng.permutation(sphere(1400)), own_slice(1400, split)
    diagonal = rng.random(1400)
    matrix = sixlr.mpi.hierarchical(COULOMB, x[part], tol=1e-5, diagonal=diagonal[part], comm=COMM)
    dense = inverse_distance(x, x) + np.diag(diagonal)
    expect_matrix(matrix, dense, 1e-5, part)
    assert matrix.local_shape == (len(x[part]),) * 2
    assert len(set(COMM.allgather(matrix.report))) == 1
    held = COMM.allgather(matrix.nbytes)
    assert max(held) < 2 * min(held)


@pytest.mark.parametrize("split", ["even", "all on the last"])
def test_ranks_share_skeletons_within_their_regions(split, rng):
    x = rng.random((2300 * COMM.size, 2))
    part = own_slice(len(x), split)
    matrix = sixlr.mpi.hierarchical(COULOMB, x[part], tol=1e-5)
    assert matrix.report.steps[-1].startswith("shared skeletons")
    vectors, rows = rng.standard_normal((len(x), 16)), rng.choice(len(x), 300)
    exact = inverse_distance(x[rows], x) @ vectors
    assert relative(gathered(matrix @ vectors[part])[rows], exact) <= 1e-5


@pytest.mark.parametrize("kind", ["built in", "entries", "two sets"])
def test_ranks_agree_on_the_cones_of_a_wave(kind, rng):
    x = y = rng.permutation(surfaces.star(2000))
    if kind == "two sets":
        y = 0.9 * x[:1500] + [0.5, 0]
    rows, cols, kernel = own_slice(len(x)), own_slice(len(y)), kernels.Helmholtz3D(180)
    dense = reference(kernel)(x, y)
    if kind == "entries":
        kernel = entries_of(dense, wavenumber=180)
    matrix = sixlr.mpi.hierarchical(kernel, x[rows], y[cols], 1e-5, store=False)
    expect_matrix(matrix, dense, 1e-5, rows, cols)
    assert matrix.report.steps[-1].startswith("skeletons in cones")


def test_ranks_agree_on_the_blocks_of_a_far_field_pattern(rng):
    x, y, kernel = 50 * sphere(700), rng.permutation(sphere(2500)), kernels.Helmholtz3D(12)
    rows, cols = own_slice(len(x)), own_slice(len(y))
    matrix = sixlr.mpi.hierarchical(kernel, x[rows], y[cols], 1e-3)
    expect_matrix(matrix, reference(kernel)(x, y), 1e-3, rows, cols)


def test_a_kink_between_ranks_is_found_without_a_miss(rng):
    x, part, ranges = rng.random((3000, 2)), own_slice(3000), np.array([0.3, 0.06])
    kernel = kernels.Radial(spherical, ranges) + kernels.Exponential(0.2)
    matrix = sixlr.mpi.hierarchical(kernel, x[part])
    assert not any("missed" in step for step in matrix.report.steps)
    dense = spherical(cdist(x / ranges, x / ranges)) + np.exp(-cdist(x, x) / 0.2)
    expect_matrix(matrix, dense, 1e-6, part)


def test_the_report_estimates_the_error_and_the_matrix_is_symmetric():
    x, part = square(36), own_slice(36**2)
    matrix = sixlr.mpi.hierarchical(kernels.Log(), x[part], tol=1e-7)
    found = gathered(matrix @ np.eye(len(x))[part])
    error = relative(found, reference(kernels.Log())(x, x))
    assert error <= 1e-7
    assert matrix.report.error == pytest.approx(error, rel=0.6)
    assert relative(found.T, found) < 1e-14


@pytest.mark.parametrize("seed", range(8))
def test_random_matrices_never_miss_in_silence(seed):
    rng = np.random.default_rng([seed, COMM.size])
    dim, tol = rng.choice([1, 2, 2, 3, 3]), 10 ** rng.uniform(-11, -2)
    x, y = (
        cloud(rng.choice(SHAPES), rng.integers(400, 1500), dim, rng) @ rotation(dim, rng)
        for _ in "xy"
    )
    y = x if rng.random() < 0.5 else y + rng.random()
    rows, cols = (own_slice(len(side), rng.choice(SPLITS)) for side in (x, y))
    kernel = built_in(rng, dim, 1.0)
    dense = reference(kernel)(x, y)
    if rng.random() < 0.25 and len(np.unique(x, axis=0)) == len(x):
        dense = dense * 10 ** rng.uniform(-5, 0, len(y))
        kernel = entries_of(dense)
    cols = rows if y is x else cols
    matrix = sixlr.mpi.hierarchical(kernel, x[rows], y[cols], tol, seed=seed)
    expect_matrix(matrix, dense, tol, rows, cols)


@pytest.mark.parametrize("seed", range(32 if COMM.size == 2 else 8))
def test_random_rough_and_badly_scaled_matrices(seed):
    problem = draw_problem(100 * COMM.size + seed)
    x, y = problem.x, problem.x if problem.y is None else problem.y
    rows, cols = (own_slice(len(side), SPLITS[seed // 8 % 4]) for side in (x, y))
    matrix = sixlr.mpi.hierarchical(problem.kernel, x[rows], y[cols], problem.tol, seed=seed)
    expect_matrix(matrix, problem.dense, problem.tol, rows, cols)
    if problem.y is None:
        left, right = equilibrating_scales(problem.dense)
        vectors = np.random.default_rng(0).normal(size=(len(x), 18)) * right[:, None]
        errors = left[:, None] * (gathered(matrix @ vectors[cols]) - problem.dense @ vectors)
        norm = np.linalg.norm(left[:, None] * problem.dense * right)
        assert np.linalg.norm(errors) / np.sqrt(18) <= problem.tol * norm


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("profile", [spherical, lambda t: np.exp(-t)], ids=["compact", "long"])
def test_a_seam_between_ranks_is_found_and_the_rest_compressed(profile, symmetric, rng):
    def kernel(a, b):
        return profile(great_circle(a, b) / 0.04)

    x, part = stations(3000, rng), own_slice(3000)
    matrix = sixlr.mpi.hierarchical(
        kernels.Function(kernel, symmetric=symmetric), x[part], tol=1e-3
    )
    expect_matrix(matrix, kernel(x, x), 1e-3, part)
    assert COMM.allreduce(matrix.nbytes) < 0.6 * 8 * 3000**2


@pytest.mark.parametrize("store", [True, False])
def test_a_complex_function_that_an_empty_rank_cannot_probe(store):
    def skewed(a, b):
        return (2 + np.sin(3 * a[:, :1])) * inverse_distance(a, b) * np.exp(1j * b[:, 1])

    x, part = square(30), own_slice(900, "first empty")
    matrix = sixlr.mpi.hierarchical(skewed, x[part] if len(x[part]) else [], store=store)
    expect_matrix(matrix, skewed(x, x), 1e-6, part)
    expect_matrix(matrix.T, skewed(x, x).T, 1e-6, part)


def test_ranks_that_grow_with_the_wavenumber_get_the_samples_they_need():
    x = np.r_[square(28), square(28) + np.array([1.8, 0])]
    kernel, part = kernels.Helmholtz3D(220), own_slice(len(x))
    matrix = sixlr.mpi.hierarchical(kernel, x[part], tol=1e-2)
    expect_matrix(matrix, reference(kernel)(x, x), 1e-2, part)


def test_a_strongly_graded_cloud(rng):
    x, part = sphere(2000) * 10 ** rng.uniform(-12, 0, (2000, 1)), own_slice(2000)
    matrix = sixlr.mpi.hierarchical(kernels.Log(), x[part], tol=1e-8)
    expect_matrix(matrix, reference(kernels.Log())(x, x), 1e-8, part)


def test_three_unknowns_per_point():
    x, part = sphere(500), own_slice(500)
    matrix = sixlr.mpi.hierarchical(kernels.Stokes(), x[part], tol=1e-3)
    expect_matrix(
        matrix, reference(kernels.Stokes())(x, x), 1e-3, slice(3 * part.start, 3 * part.stop)
    )


@pytest.mark.parametrize("n", [0, 1, 3, 200])
@pytest.mark.parametrize("repeats", [1, 40])
def test_few_points_and_repeated_ones(n, repeats, rng):
    x = np.resize(rng.random((min(n, max(200 // repeats, 1)), 2)), (n * min(repeats, 3), 2))
    part, kernel = own_slice(len(x)), kernels.Gaussian(0.5)
    matrix = sixlr.mpi.hierarchical(kernel, x[part], diagonal=2)
    expect_matrix(matrix, np.exp(-4 * cdist(x, x) ** 2) + 2 * np.eye(len(x)), 1e-6, part)


@pytest.mark.parametrize("collocate", [True, False])
def test_quadrature_with_the_hosts_near_field(collocate, rng):
    vertices, faces = surfaces.torus_patch(0, cells=16)
    mesh, part = (vertices, rng.permutation(faces)), own_slice(len(faces), "first empty")
    kernel, centres = kernels.Helmholtz3D(2), surfaces.centroids(*mesh)
    rows = centres + 1e-3 if collocate else surfaces.panels(mesh)
    with np.errstate(divide="ignore", invalid="ignore"):
        dense = surfaces.assemble(kernel, rows, surfaces.panels(mesh, True))
    corners = np.zeros((len(faces), len(vertices)))
    np.put_along_axis(corners, mesh[1], 1, axis=1)
    touching = np.eye(len(faces), dtype=bool) if collocate else corners @ corners.T > 0
    dense[touching] = rng.normal(size=touching.sum()) * 1e-4  # No kernel would give these.
    matrix = sixlr.mpi.hierarchical(
        kernel,
        centres[part] + 1e-3 if collocate else own_panels(mesh, part),
        own_panels(mesh, part, True),
        near=lambda rows, cols: dense[np.ix_(rows, cols)],
    )
    expect_matrix(matrix, dense, 1e-6, part)


def test_complex_vectors_a_new_diagonal_and_threads(rng):
    x, part = square(40), own_slice(1600, "first empty")
    v = rng.normal(size=1600) + 1j * rng.normal(size=1600)
    one, two = (sixlr.mpi.hierarchical(COULOMB, x[part], diagonal=7, threads=n) for n in (1, 2))
    assert np.array_equal(gathered(one @ v[part]), gathered(two @ v[part]))
    found = gathered(one.with_diagonal(np.arange(1600)[part]) @ list(v[part]))
    assert relative(found, inverse_distance(x, x) @ v + np.arange(1600) * v) < 1e-6


def test_each_half_of_a_split_communicator_has_its_own_matrix():
    half = COMM.Split(COMM.rank % 2)
    x = sphere(600 + 100 * (COMM.rank % 2))
    matrix = sixlr.mpi.hierarchical(COULOMB, np.array_split(x, half.size)[half.rank], comm=half)
    found = np.concatenate(half.allgather(matrix @ np.ones(matrix.local_shape[1])))
    half.Free()
    assert max(COMM.allgather(relative(found, inverse_distance(x, x).sum(axis=1)))) < 1e-6


def test_the_preconditioner_inverts_regions_that_do_not_interact(rng):
    x = rng.permutation(np.concatenate([square(20, 100.0 * k) for k in range(COMM.size)]))
    part, kernel, diagonal = own_slice(len(x)), kernels.Exponential(0.3), 1 + rng.random(len(x))
    matrix = sixlr.mpi.hierarchical(kernel, x[part], tol=1e-9, diagonal=diagonal[part])
    b = rng.normal(size=len(x))
    exact = np.linalg.solve(reference(kernel)(x, x) + np.diag(diagonal), b)
    assert relative(gathered(matrix.preconditioner(1e-9) @ b[part]), exact) < 1e-6


def test_declared_traits_leaf_size_and_eta():
    x, part = sphere(1200), own_slice(1200, "first empty")
    kernel = kernels.Function(inverse_distance, cheap=True, radial=True)
    matrix = sixlr.mpi.hierarchical(kernel, x[part], tol=1e-5, leaf_size=20, eta=4)
    expect_matrix(matrix, inverse_distance(x, x), 1e-5, part)
    if COMM.size > 1:
        with pytest.raises(ValueError, match="eta must be the same on all ranks"):
            sixlr.mpi.hierarchical(COULOMB, x[part], eta=1 + COMM.rank)
