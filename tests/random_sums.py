"""Random far blocks of a host's tree, between quadrature sums, compared with their dense matrices.

Run as a script to try many: `OMP_NUM_THREADS=1 python tests/random_sums.py 200000`.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
from hosts import far_blocks
from references import inverse_distance, relative, sphere
from scipy.spatial import ConvexHull

import sixlr
from sixlr import kernels


@cache
def mesh(stretch):
    """The vertices, faces and far blocks of an ellipsoid of 5,120 triangles."""
    vertices = sphere(2562)
    faces = np.sort(ConvexHull(vertices).simplices, axis=1)
    faces, vertices = np.unique(faces, axis=0), vertices * [1, 1, stretch]
    blocks = far_blocks(vertices[faces].mean(axis=1))
    return vertices, faces, [block for block in blocks if len(block[0]) <= 160]


def sums(vertices, faces, order, rng, derivative=False):
    """One for each face, or one for each of their vertices, which share points."""
    used, faces = np.unique(faces, return_inverse=True)
    basis = "linear" if rng.random() < 0.3 else "constant"
    return sixlr.Quadrature.from_triangles(
        vertices[used], faces.reshape(-1, 3), order, derivative=derivative, basis=basis
    )


def try_sums(seed):
    """The error over tol."""
    rng = np.random.default_rng(seed)
    vertices, faces, blocks = mesh(int(rng.choice([1, 4])))
    rows, cols = (faces[members] for members in blocks[rng.integers(len(blocks))])
    kernel = rng.choice([kernels.Laplace3D(), kernels.Helmholtz3D(6), inverse_distance])
    order, tol = int(rng.choice([2, 4, 5])), 10 ** rng.uniform(-8, -3)
    x = sums(vertices, rows, order, rng)
    if rng.random() < 0.5:
        x = vertices[rows].mean(axis=1)
    is_double = kernel is not inverse_distance and rng.random() < 0.5
    y = sums(vertices, cols, order, rng, is_double)
    dense = kernels.Function(kernel)(x, y) if kernel is inverse_distance else kernel(x, y)
    return relative(sixlr.low_rank(kernel, x, y, tol, seed=seed).toarray(), dense) / tol


def main(count):
    with ProcessPoolExecutor() as pool:
        errors = np.array(list(pool.map(try_sums, range(count), chunksize=100)))
    missed = np.flatnonzero(errors > 1)
    median, high = np.quantile(errors, [0.5, 0.99])
    print(f"{count} blocks: {len(missed)} missed silently", *missed)
    print(f"error / tol: median {median:.2f}, 99th percentile {high:.2f}, worst {errors.max():.2f}")
    return int(len(missed) > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
