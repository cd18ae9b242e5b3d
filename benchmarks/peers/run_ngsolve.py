"""NGSolve's fast multipole method, which serves any frequency."""

import os
from collections.abc import Callable
from functools import partial
from importlib import metadata
from typing import Any

import measure
import numpy as np
from measure import Array

from peers.problems import Stages, Unavailable, Waves

ORDER, LEAF_SIZE = 6, 100
SIDE = 1e-4  # Of the triangle that stands for a point.


def surface_mesh(vertices: Array, faces: Array) -> Any:
    import ngsolve
    from netgen.meshing import FaceDescriptor, Mesh

    mesh = Mesh(dim=3)
    mesh.AddPoints(vertices)
    mesh.Add(FaceDescriptor(surfnr=1, domin=1, bc=1))
    mesh.AddElements(dim=2, index=1, data=faces, base=0)
    return ngsolve.Mesh(mesh)


def as_function(matrix: Any) -> Callable[[Array], Array]:
    """Return the product with a matrix of NGSolve's."""
    from ngsolve import TaskManager

    given, result = matrix.CreateRowVector(), matrix.CreateColVector()

    def apply(vector: Array) -> Array:
        given.FV().NumPy()[:] = vector
        with TaskManager():
            result.data = matrix * given
        return np.array(result.FV().NumPy())

    return apply


def waves(problem: Waves) -> Stages:
    """NGSolve has no sums over points, so each is a tiny triangle with a one-point rule."""
    import ngsolve
    from ngsolve import bem

    ngsolve.SetNumThreads(int(os.environ["OMP_NUM_THREADS"]))
    x, vector = problem.points(), measure.gaussian(problem.n).astype(complex)
    corners = SIDE * (np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]]) - [1 / 3, 1 / 3, 0])
    faces = np.arange(3 * len(x), dtype=np.int32).reshape(-1, 3)
    mesh = surface_mesh((x[:, None] + corners).reshape(-1, 3), faces)
    trial, test = ngsolve.SurfaceL2(mesh, order=0, complex=True, dual_mapping=False).TnT()
    ds = ngsolve.ds(bonus_intorder=-1)

    def build_and_multiply() -> tuple[Any, Array]:
        with ngsolve.TaskManager():
            potential = bem.HelmholtzSL(
                trial * ds, problem.wavenumber, fmm_minorder=ORDER, fmm_maxdirect=LEAF_SIZE
            )
            operator = potential * test * ds
        return operator, as_function(operator.mat)(vector)

    (operator, product), first = measure.best_of(build_and_multiply)
    later = measure.best_of(partial(as_function(operator.mat), vector))[1]
    product = (product - as_function(operator.NearFieldMatrix())(vector)) / (SIDE**2 / 2) ** 2
    first.error = later.error = measure.product_error(product, x, x, vector, problem.wavenumber)
    return {"first product": first, "product": later}


def describe(threads: str = "one thread") -> str:
    try:
        version = metadata.version("ngsolve")
    except metadata.PackageNotFoundError as error:
        raise Unavailable("it is not installed (pip install ngsolve)") from error
    return (
        f"NGSolve {version} runs `HelmholtzSL` on {threads}, with a tiny triangle and a one-point "
        f"rule for each point, `fmm_minorder = {ORDER}` and `fmm_maxdirect = {LEAF_SIZE}`. Its "
        "mesh is made off the clock, and its singular integrals are taken out of the error."
    )
