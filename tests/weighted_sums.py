"""Sides with sparse weights on shared points, and their dense matrices in NumPy and SciPy.

Run as a script to try many: `OMP_NUM_THREADS=1 python tests/weighted_sums.py 180`.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sparse
from references import interleaved, reference, relative, sphere, stresslet
from scipy.spatial import ConvexHull
from surfaces import area_vectors, slope_and_curvature

import sixlr
from sixlr import kernels


class Surface:
    """An ellipsoid with three points per triangle. `hats` holds weight times hat function."""

    def __init__(self, count, axes=(1, 0.8, 2), shift=0.0):
        unit = sphere(count)
        faces = ConvexHull(unit).simplices
        self.faces = np.where(np.linalg.det(unit[faces])[:, None] > 0, faces, faces[:, ::-1])
        self.vertices = unit * axes + shift
        shares, vectors = (1 + 3 * np.eye(3)) / 6, area_vectors(self.vertices, self.faces)
        areas = np.linalg.norm(vectors, axis=1)
        self.points = (shares @ self.vertices[self.faces]).reshape(-1, 3)
        self.normals = (vectors / areas[:, None]).repeat(3, axis=0)
        where = self.faces.repeat(3, axis=0).ravel(), np.arange(len(self.points)).repeat(3)
        self.hats = sparse.csr_array(((areas[:, None, None] / 3 * shares).ravel(), where))


def spread(weights, vectors):
    """Gives each point's weight a column per component of that point's vector."""
    count, size = vectors.shape
    arrays = vectors.ravel(), np.arange(vectors.size), size * np.arange(count + 1)
    return weights @ sparse.csr_array(arrays)


@dataclass
class Sums:
    points: np.ndarray
    values: object
    gradients: object = None

    @property
    def side(self):
        return sixlr.Quadrature.from_matrix(self.points, self.values, self.gradients)

    def parts(self):
        """The weights on values and on gradients, with the order of the derivative."""
        return [(k, w) for k, w in enumerate([self.values, self.gradients]) if w is not None]


def derivatives(kernel, x, y, orders):
    """A row for each point of x, or for each point and axis; the columns are alike."""
    if orders == (0, 0):
        is_own = isinstance(kernel, kernels.Function)
        return (kernel.f if is_own else reference(kernel))(x, y)
    d = (x[:, None] - y)[..., None]
    r = np.linalg.norm(d, axis=2, keepdims=True)
    safe = np.where(r > 0, r, 1)
    slope, curvature = (value * (r > 0) for value in slope_and_curvature(kernel, safe))
    down, across = d / safe, -d.swapaxes(2, 3) / safe
    if orders != (1, 1):
        return interleaved(slope * (down if orders[0] else across))
    return interleaved(
        (curvature - slope / safe) * down * across - slope / safe * np.eye(x.shape[1])
    )


def dense_sums(kernel, x, y):
    return sum(
        (b @ (a @ derivatives(kernel, x.points, y.points, (i, j))).T).T
        for i, a in x.parts()
        for j, b in y.parts()
    )


def operator(name, x, y, rng):
    """A kernel and its two sides, between two surfaces."""
    k = rng.uniform(0.5, 4)
    wave, layer = kernels.Helmholtz3D(k), [spread(s.hats, s.normals) for s in (x, y)]
    rows, cols = Sums(x.points, x.hats), Sums(y.points, y.hats)
    match name:
        case "single":
            return kernels.Laplace3D(), rows, cols
        case "own":
            return kernels.Function(reference(kernels.Exponential(k))), rows, cols
        case "double":
            return kernels.Laplace3D(), rows, Sums(y.points, None, layer[1])
        case "combined":
            return wave, rows, Sums(y.points, -1j * k * y.hats, layer[1])
        case "burton-miller":
            return wave, Sums(x.points, x.hats, 1j / k * layer[0]), Sums(y.points, None, layer[1])
        case "phases":
            turned = [s.hats @ sparse.diags(np.exp(1j * k * s.points[:, 2])) for s in (x, y)]
            return kernels.Laplace3D(), Sums(x.points, turned[0]), Sums(y.points, turned[1])
        case "cancelling":
            signed = [s.hats.copy() for s in (x, y)]
            for weights in signed:
                weights.data -= (weights.sum(axis=1) / np.diff(weights.indptr)).repeat(
                    np.diff(weights.indptr)
                )
            return wave, Sums(x.points, signed[0]), Sums(y.points, signed[1])
        case "maxwell":
            axis = rng.normal(size=3)
            flows = [Sums(s.points, spread(s.hats, np.cross(s.normals, axis))) for s in (x, y)]
            return kernels.Maxwell(k), *flows
        case "stresslet":
            tractions = sparse.block_diag(
                [sparse.coo_array(np.kron(np.eye(3), n)) for n in y.normals]
            )
            return (
                kernels.Function(stresslet, components=(3, 9)),
                Sums(x.vertices, sparse.identity(x.vertices.size)),
                Sums(y.points, sparse.kron(y.hats, np.eye(3)) @ tractions),
            )
    raise ValueError(name)


OPERATORS = ["single", "own", "double", "combined", "burton-miller", "phases", "cancelling"]
OPERATORS += ["maxwell", "stresslet"]


def try_operator(seed, largest=1500):
    """The errors over tol of a random whole matrix, and of a block. NumPy would be too slow for
    their dense forms, so other tests hold those to `dense_sums`."""
    rng = np.random.default_rng(seed)
    name = OPERATORS[seed % len(OPERATORS)]
    count = rng.integers(largest // 2, largest) // (3 if name in OPERATORS[-2:] else 1)
    axes, tol = 10 ** rng.uniform(-0.8, 0.3, 3), 10 ** rng.uniform(-9, -2)
    here = Surface(count, axes)
    there = Surface(count // 2, axes, np.roll([2 * axes.max() + rng.uniform(0.3, 4), 0, 0], seed))
    errors = []
    whole = partial(sixlr.hierarchical, leaf_size=rng.choice([None, 24, 40, 64]))
    for build, other in [(whole, here), (sixlr.low_rank, there)]:
        kernel, x, y = operator(name, here, other, rng)
        found = build(kernel, x.side, y.side, tol, seed=seed, store=seed % 13 > 0).toarray()
        errors.append(relative(found, kernel(x.side, y.side)) / tol)
    return errors


def main(count):
    with ProcessPoolExecutor() as pool:
        errors = np.array(list(pool.map(try_operator, range(count))))
    for kind, ratios in zip(["whole matrices", "blocks"], errors.T, strict=True):
        missed = np.flatnonzero(~(ratios <= 1))
        print(f"{count} {kind}: {len(missed)} missed silently", *missed)
        print(f"error / tol: median {np.median(ratios):.2g}, worst {ratios.max():.2f}")
    return int(not (errors <= 1).all())


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
