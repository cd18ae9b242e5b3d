"""The time of `bem.operator`, singular integrals included, for each layer and tolerance.

Run: python benchmarks/layers.py [--vertices 2000]

The mesh is a unit sphere, and the kernel is Laplace's. The last column is the error that the
matrices leave in Green's identity for a linear function, which is exact on any polyhedron.
"""

import argparse
import time
from typing import Any

import measure
import numpy as np
from scipy.spatial import ConvexHull

from sixlr import bem, kernels

# The trial functions, the test functions, and the layers.
OPERATORS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "Single, collocated": ("constant", "centroids", {"single": 1}),
    "Double, collocated, linear": ("linear", "centroids", {"double": 1, "identity": 0.5}),
    "Single, Galerkin, constant": ("constant", "constant", {"single": 1}),
    "Single, Galerkin, linear": ("linear", "linear", {"single": 1}),
    "Hypersingular, Galerkin": ("linear", "linear", {"hypersingular": 1}),
}


def run(count: int, tol: float) -> list[str]:
    vertices = measure.sphere(count)
    hull = ConvexHull(vertices)
    faces, normals = hull.simplices, hull.equations[:, :3]
    inward = np.linalg.det(vertices[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    bases: list[Any] = ["constant", "linear", "centroids"]
    spaces = {basis: bem.Space(vertices, faces, basis) for basis in bases}
    cells, matrices = [f"{len(faces):,}", f"{tol:.0e}"], []
    for trial, test, layers in OPERATORS.values():
        start = time.perf_counter()
        A = bem.operator(kernels.Laplace3D(), spaces[trial], spaces[test], tol, **layers)
        cells.append(measure.duration(time.perf_counter() - start))
        matrices.append(A)
    single, double = matrices[0] @ normals[:, 0], matrices[1] @ vertices[:, 0]
    return [*cells, f"{np.linalg.norm(single - double) / np.linalg.norm(single):.0e}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, nargs="+", default=[2000, 8000])
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    print(
        f"{measure.hardware()}\n\n{measure.table_header('Triangles', 'tol', *OPERATORS, 'Error')}"
    )
    for count in options.vertices:
        for tol in (1e-3, 1e-5):
            print(measure.table_row(measure.isolated(options.threads, run, count, tol)), flush=True)


if __name__ == "__main__":
    main()
