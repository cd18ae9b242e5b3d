"""The problems that tuning_ranges.py tries. Each returns its worst error, over its limit."""

import ctypes
import os
import subprocess
import sys
import time
import warnings
from functools import partial

import numpy as np
import surfaces
from random_blocks import try_block
from random_matrices import try_matrix
from references import (
    any_matern,
    entries_of,
    inverse_distance,
    reference,
    relative,
    rotation,
    sphere,
    spherical,
    square,
)
from scipy.spatial.distance import cdist
from weighted_sums import try_operator

import sixlr
from sixlr import kernels

COULOMB = kernels.InverseDistance()
REFUSED = float("inf")
DISTRIBUTED = [
    (kernels.Helmholtz3D(8), 3000, 3, 1e-2, None),
    (kernels.Helmholtz3D(8), 3000, 3, 1e-5, None),
    (kernels.Helmholtz2D(400), 6000, 2, 1e-2, 16),  # Ranks outgrow the samples first fetched.
]


def points(n, dim=2, seed=0):
    return np.random.default_rng(seed).random((n, dim))


def sampled_error(matrix, dense_kernel, x, y):
    """On 150 rows, for a matrix that is too large to form."""
    rows = np.linspace(0, len(x) - 1, 150).astype(int)
    units = np.zeros((len(x), 150))
    units[rows, np.arange(150)] = 1
    return relative((matrix.T @ units).T, dense_kernel(x[rows], y))


def random_block(seed):
    error = try_block(seed).error
    return REFUSED if error is None else error


def random_matrix(seed):
    outcome = try_matrix(seed, 1100)
    return REFUSED if outcome.refusals else max(outcome.ratios.values())


def random_operator(seed):
    return max(try_operator(seed, 700))


def block(x, y, tol, kernel=COULOMB, **options):
    found = sixlr.low_rank(kernel, x, y, tol, **options)
    return sampled_error(found, reference(kernel), x, y) / tol


def full_rank():
    kernel, (x, y) = kernels.Helmholtz3D(30), np.split(points(900, 3), 2)
    u, s, vh = sixlr.low_rank(kernel, x, y, 1e-6).svd()
    return relative(u * s @ vh, reference(kernel)(x, y)) / 1e-6


def long_solves():
    return block(*np.split(points(1600, 3), 2), 1e-6, kernels.Helmholtz3D(100))


def fixed_rank():
    x, y = points(2000), points(2000, seed=1) + 2
    return relative(sixlr.low_rank(COULOMB, x, y, rank=16).toarray(), inverse_distance(x, y)) / 1e-7


def boxes(gap):
    skeleton = sixlr.skeletonize(
        COULOMB, sixlr.Box([0, 0], [1, 1]), sixlr.Box([1 + gap, 0], [2 + gap, 1]), 1e-7
    )
    x, y = square(30), square(30) + np.array([1 + gap, 0])
    basis = skeleton.row_basis(x)
    return relative(basis @ inverse_distance(skeleton.x, y), inverse_distance(x, y)) / 1e-7


def layers(start, derivative):
    rows = surfaces.panels(surfaces.torus_patch(0, 14))
    cols = surfaces.panels(surfaces.torus_patch(start, 14), derivative)
    kernel = kernels.Laplace3D()
    found = sixlr.low_rank(kernel, rows, cols, 1e-6).toarray()
    return relative(found, surfaces.assemble(kernel, rows, cols)) / 1e-6


def near_field():
    mesh = surfaces.torus_patch(0, 20)
    x, kernel = surfaces.centroids(*mesh), kernels.Laplace3D()
    worst = 0
    for side in (x, surfaces.collocation(x), surfaces.panels(mesh, True)):
        if isinstance(side, sixlr.Quadrature):  # Without the extents that triangles give.
            side = sixlr.Quadrature(side.points, side.weights, side.offsets, side.normals)
        with np.errstate(all="ignore"):  # Any finite number will do on the diagonal.
            dense = np.nan_to_num(surfaces.assemble(kernel, side, side))
        found = sixlr.hierarchical(kernel, side, near=entries_of(dense, symmetric=True)).toarray()
        worst = max(worst, relative(found, dense) / 1e-6)
    return worst


def declared():
    x = points(1200)
    worst = 0
    for f in (inverse_distance, lambda a, b: spherical(cdist(a, b) / 0.2)):
        kernel = kernels.Function(f, cheap=True, radial=True)
        worst = max(worst, relative(sixlr.hierarchical(kernel, x).toarray(), f(x, x)) / 1e-6)
        worst = max(worst, relative(sixlr.low_rank(kernel, x, x + 1).toarray(), f(x, x + 1)) / 1e-6)
    return worst


def large_system(n=8000):
    """On two threads, with a caller that listens for signals."""
    x, b = sphere(n), np.cos(np.arange(n))
    matrix = sixlr.hierarchical(COULOMB, x, diagonal=4 * n**0.5, threads=2)
    residual = relative(matrix @ matrix.factorize().solve(b), b)
    return max(sampled_error(matrix.with_diagonal(None), inverse_distance, x, x), residual) / 1e-6


def filled(kernel, n, dim, tol, crowding=1):
    """Skeletons are shared, unless the points are too crowded."""
    x = points(n, dim) ** crowding
    return sampled_error(sixlr.hierarchical(kernel, x, tol=tol), reference(kernel), x, x) / tol


def covariance(kernel, n, dim):
    x, b = points(n, dim), np.cos(np.arange(n))
    matrix = sixlr.hierarchical(kernel, x, tol=1e-8, diagonal=0.1)
    return relative(matrix @ matrix.factorize().solve(b), b) / 1e-4


def wave(kernel, x, y=None, tol=1e-4, **options):
    matrix = sixlr.hierarchical(kernel, x, y, tol, **options)
    return sampled_error(matrix, reference(kernel), x, x if y is None else y) / tol


def wave_system(preconditioner):
    x, b = sphere(8000), np.cos(np.arange(8000))
    matrix = sixlr.hierarchical(kernels.Helmholtz3D(25), x, tol=1e-4, diagonal=4)
    return relative(matrix @ matrix.solve(b, tol=1e-6, preconditioner=preconditioner), b) / 1e-6


def bordered_system():
    x, tail = points(3000), np.c_[np.ones(3000), points(3000)]
    spline = sixlr.hierarchical(kernels.Radial(lambda r: r**3), x, tol=1e-12, diagonal=1e-8)
    matrix, b = sixlr.block([[spline, tail], [tail.T, None]]), np.r_[np.sin(5 * x[:, 0]), 0, 0, 0]
    return relative(matrix @ matrix.solve(b, 1e-6, preconditioner="sparse", maxiter=60), b) / 1e-6


def least_squares():
    x, y = np.c_[points(1000), np.zeros(1000)], np.c_[points(600, 2, 1), np.full(600, -0.5)]
    b = np.sin(2 * x[:, 0] + x[:, 1])
    strengths = sixlr.hierarchical(COULOMB, x, y, 1e-10).lstsq(b)
    return relative(inverse_distance(x, y) @ strengths, b) / 1e-5


def tabulated_fill():
    kernel, x = kernels.Matern(0.8, 0.3), points(250)
    return relative(kernel(x, x), any_matern(0.8, cdist(x, x) / 0.3)) / 1e-12


def radial(function):
    x = points(1500)
    found = sixlr.hierarchical(kernels.Radial(function), x, tol=1e-8).toarray()
    return relative(found, function(cdist(x, x))) / 1e-8


def dense_preconditioner():
    matrix = sixlr.hierarchical(kernels.Gaussian(0.2), points(1200), tol=1e-3, diagonal=1e-5)
    b = np.cos(np.arange(1200))
    return relative(matrix @ matrix.solve(b, tol=1e-6), b) / 1e-6


def busy_thread():
    """A thread that stalls, as if another program had its core."""

    def stall(m, n, d, x, y, out):
        arrays = [np.ctypeslib.as_array(p, s) for p, s in [(x, (m, d)), (y, (n, d)), (out, (m, n))]]
        arrays[2][:] = inverse_distance(*arrays[:2])
        time.sleep(0.02 * (np.random.default_rng(m * n).random() < 0.1))

    doubles = ctypes.POINTER(ctypes.c_double)
    pointer = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3, *[doubles] * 3)(stall)
    x = sphere(1500)
    matrix = sixlr.hierarchical(kernels.Compiled(pointer), x, threads=2)
    return relative(matrix.toarray(), inverse_distance(x, x)) / 1e-6


def noisy():
    x = points(3000, 1)
    dense = np.exp(-cdist(x, x)) + 1e-3 * points(3000, 3000)
    return held_error(dense, x, 1e-6)


def held_error(dense, x, tol):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return relative(sixlr.hierarchical(entries_of(dense), x, tol=tol).toarray(), dense) / tol


def table(tol):
    x, knots = sphere(2000), np.geomspace(0.01, 2.1, 250)
    return held_error(np.interp(cdist(x, x), knots, 1 / knots), x, tol)


def vector_field():
    x = sphere(600)
    return held_error(reference(kernels.Stokes())(x, x), x.repeat(3, axis=0), 1e-4)


def limited_rank():
    x, y = points(300), points(300, seed=1) + 2
    dense = inverse_distance(x, y)
    rank = sixlr.low_rank(entries_of(dense), x, y).rank
    return relative(sixlr.low_rank(entries_of(dense), x, y, max_rank=rank).toarray(), dense) / 1e-6


def on_ranks(number):
    command = ["mpiexec", "-n", "3", sys.executable, __file__, str(number)]
    done = subprocess.run(command, capture_output=True, text=True, env=dict(os.environ))
    return float(done.stdout) if done.returncode == 0 else REFUSED


def one_rank(kernel, n, dim, tol, leaf_size):
    from mpi4py.MPI import COMM_WORLD as comm

    x = points(n, dim)
    y, vectors = x + 1e-3, points(n, 20) - 0.5
    own = np.array_split(np.arange(n), comm.size)[comm.rank]
    matrix = sixlr.mpi.hierarchical(kernel, x[own], y[own], tol, leaf_size=leaf_size)
    product = comm.gather(matrix @ vectors[own])
    if comm.rank == 0:
        print(relative(np.concatenate(product)[::5], reference(kernel)(x[::5], y) @ vectors) / tol)


def cases():
    tilted = np.c_[points(3000), np.zeros(3000)] @ rotation(3, np.random.default_rng(0))
    shift = np.array([1.1, 0, 0])
    return {
        **{f"block {seed}": partial(random_block, seed) for seed in range(400)},
        **{f"matrix {seed}": partial(random_matrix, seed) for seed in range(240)},
        **{f"operator {seed}": partial(random_operator, seed) for seed in range(18)},
        "grids": partial(block, square(130), square(130, 2), 1e-8),
        "tilted plates": partial(block, tilted, tilted + 2, 1e-6, nodes="chebyshev"),
        "close cubes": partial(block, points(20_000, 3), points(20_000, 3, 1) + shift, 1e-5),
        "full rank": full_rank,
        "long solves": long_solves,
        "fixed rank": fixed_rank,
        **{f"boxes {gap}": partial(boxes, gap) for gap in (0.1, 1)},
        **{f"layers {s} {d}": partial(layers, s, d) for s in (0.65, 1.5) for d in (False, True)},
        "near field": near_field,
        "declared": declared,
        "large system": large_system,
        "filled cube": partial(filled, COULOMB, 30_000, 3, 1e-5),
        "filled cube, tight": partial(filled, COULOMB, 30_000, 3, 1e-9),
        "crowded cube": partial(filled, kernels.Matern(1.5, 0.1), 20_000, 3, 1e-4, 1.5),
        "filled square": partial(filled, kernels.Exponential(0.2), 20_000, 2, 1e-8),
        "covariance in a square": partial(covariance, kernels.Matern(1.5, 0.1), 4000, 2),
        "covariance in a cube": partial(covariance, kernels.Matern(1.5, 0.1), 2500, 3),
        "kinked covariance": partial(
            covariance, kernels.Radial(lambda r: spherical(r / 0.3)), 2500, 2
        ),
        "smooth radial": partial(radial, lambda r: 1 / (1 + 30 * r**2)),
        "kinked radial": partial(radial, lambda r: spherical(r / 0.3)),
        "wave": partial(wave, kernels.Helmholtz3D(25), sphere(8000)),
        "wave, stored": partial(wave, kernels.Helmholtz3D(25), sphere(6000), store=True),
        "wave, tight": partial(wave, kernels.Helmholtz3D(20), sphere(6000), tol=1e-8),
        "wave, long": partial(wave, kernels.Helmholtz3D(50), sphere(30_000), tol=1e-3),
        "wave in a plane": partial(wave, kernels.Helmholtz2D(150), points(12_000)),
        "wave on a coarse grid": partial(
            wave, kernels.Helmholtz3D(25), 9 * points(3000, 3) + 1, sphere(8000)
        ),
        "pattern": partial(wave, kernels.Helmholtz3D(30), 500 * sphere(5000), sphere(16_000)),
        "microphones": partial(wave, kernels.Helmholtz3D(20), 4 * sphere(3000), sphere(9000), 1e-7),
        "coarse wave": partial(wave, kernels.Helmholtz3D(50), sphere(5000)),
        **{f"wave system {name}": partial(wave_system, name) for name in ("auto", "near")},
        "bordered system": bordered_system,
        "least squares": least_squares,
        "tabulated fill": tabulated_fill,
        "dense preconditioner": dense_preconditioner,
        "busy thread": busy_thread,
        "noisy": noisy,
        **{f"table {tol}": partial(table, tol) for tol in (1e-5, 1.5e-4, 2e-4, 4e-4)},
        "vector field": vector_field,
        "limited rank": limited_rank,
        **{f"ranks {number}": partial(on_ranks, number) for number in range(len(DISTRIBUTED))},
    }


if __name__ == "__main__":
    one_rank(*DISTRIBUTED[int(sys.argv[1])])
