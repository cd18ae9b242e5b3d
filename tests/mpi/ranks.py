"""Splits a problem that every rank knows in full, so that results can be held to a dense matrix."""

import numpy as np
from mpi4py import MPI
from references import relative

import sixlr

COMM = MPI.COMM_WORLD
SPLITS = ["even", "uneven", "all on the last", "first empty"]


def own_slice(n, split="uneven"):
    shares = {
        "even": np.ones(COMM.size),
        "uneven": 3.0 ** np.arange(COMM.size),
        "all on the last": np.arange(COMM.size) == COMM.size - 1,
        "first empty": np.arange(COMM.size) >= min(1, COMM.size - 1),
    }[split]
    ends = np.rint(n * np.r_[0, np.cumsum(shares)] / shares.sum()).astype(int)
    return slice(ends[COMM.rank], ends[COMM.rank + 1])


def own_panels(mesh, part, derivative=False):
    vertices, faces = mesh
    return sixlr.Quadrature.from_triangles(vertices, faces[part], 2, derivative)


def gathered(values):
    """Every rank gets the whole, so that an assertion on it fails on all or on none."""
    return np.concatenate(COMM.allgather(values))


def expect_matrix(matrix, dense, tol, rows, cols=None):
    """Both products, with enough random vectors that their error is the Frobenius error."""
    cols = rows if cols is None else cols
    rng = np.random.default_rng(5)
    assert matrix.shape == dense.shape
    for operator, exact, part in [(matrix, dense, cols), (matrix.H, dense.conj().T, rows)]:
        vectors = rng.normal(size=(exact.shape[1], 18))
        products = gathered(operator @ vectors[part])
        error = np.linalg.norm(products - exact @ vectors) / np.sqrt(18)
        assert error <= tol * np.linalg.norm(dense)
        assert relative(gathered(operator @ vectors[part, 0]), products[:, 0]) < 1e-12
