"""The problem of capacitance.py on many ranks, solved by PETSc.

Run: mpiexec -n 2 python examples/capacitance_mpi.py cube --cells 40 -ksp_monitor
"""

import argparse

import numpy as np
from capacitance import mesh_named
from mpi4py import MPI
from triangle_meshes import Array, Mesh

import sixlr
import sixlr.mpi
from sixlr import bem, kernels


def charge(mesh: Mesh, tol: float = 1e-6) -> tuple[float, int]:
    """Return the capacitance, and the iterations that it took."""
    from petsc4py import PETSc  # Importing it reads PETSc's options, so `main` must come first.

    comm, (vertices, faces) = MPI.COMM_WORLD, mesh
    own = np.array_split(np.arange(len(faces)), comm.size)[comm.rank]
    corners = vertices[faces]  # `near` may be asked for any triangles, so each rank has the mesh.
    centroids = corners.mean(axis=1)
    kernel = kernels.InverseDistance()

    def near(rows: Array, cols: Array) -> Array:
        some = bem.Space(corners[cols].reshape(-1, 3), np.arange(3 * len(cols)).reshape(-1, 3))
        return bem.operator(kernel, some, centroids[rows], tol, single=1).toarray()

    A = sixlr.mpi.hierarchical(
        kernel,
        centroids[own],
        sixlr.Quadrature.from_triangles(vertices, faces[own], order=4),
        tol,
        comm=comm,
        near=near,
    )

    solver = PETSc.KSP().create(comm)
    density, potential = A.to_petsc(solver).createVecs()
    solver.setTolerances(rtol=1e-8)
    solver.setFromOptions()
    potential.set(1)
    solver.solve(potential, density)
    if solver.getConvergedReason() < 0:
        raise RuntimeError(f"PETSc did not converge: reason {solver.getConvergedReason()}")
    areas = bem.Space(*mesh).project(lambda points, normals: 1)
    capacitance = comm.allreduce(float(areas[own] @ density.array.real))
    return capacitance, solver.getIterationNumber()


def main() -> None:
    import petsc4py

    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to PETSc.")
    parser.add_argument("mesh", help="sphere, cube, or a file's path")
    parser.add_argument("--cells", type=int, default=20, help="a shape gets 12 cells² triangles")
    parser.add_argument("--tol", type=float, default=1e-6)
    options, others = parser.parse_known_args()
    petsc4py.init([parser.prog, *others])

    mesh = mesh_named(options.mesh, options.cells, print if MPI.COMM_WORLD.rank == 0 else len)
    capacitance, iterations = charge(mesh, options.tol)
    if MPI.COMM_WORLD.rank == 0:
        print(f"triangles    {len(mesh[1]):,} on {MPI.COMM_WORLD.size} ranks")
        print(f"capacitance  {capacitance:.7f}")
        print(f"iterations   {iterations}")


if __name__ == "__main__":
    main()
