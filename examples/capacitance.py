"""The capacitance of a conductor, from a mesh of its surface.

The charge density that holds the surface at potential 1 solves ∫ density(y) / |x - y| dy = 1, and
its integral is the capacitance, in units of 4πε₀. The density is constant on each triangle, and the
equation is imposed at the centroids.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass

import mesh_files
import numpy as np
import triangle_meshes
from triangle_meshes import Array, Mesh

import sixlr
from sixlr import bem, kernels

SHAPES = {"sphere": triangle_meshes.sphere, "cube": triangle_meshes.cube}
KNOWN = {"sphere": 1.0, "cube": 0.6606781}


def single_layer(mesh: Mesh, tol: float = 1e-6) -> sixlr.Hierarchical:
    """Return the matrix from densities to potentials."""
    space = bem.Space(*mesh, "centroids")
    return bem.operator(kernels.InverseDistance(), space, tol=tol, single=1)


@dataclass(frozen=True)
class Conductor:
    capacitance: float
    density: Array
    matrix: sixlr.Hierarchical
    solve: sixlr.SolveReport


def charge(mesh: Mesh, tol: float = 1e-6) -> Conductor:
    """Raise the surface to potential 1."""
    A = single_layer(mesh, tol)
    density, report = A.solve(np.ones(A.shape[0]), full_output=True)
    areas = bem.Space(*mesh).project(lambda points, normals: 1)
    return Conductor(float(areas @ density), density, A, report)


def draw(mesh: Mesh, density: Array, path: str) -> None:
    from matplotlib.figure import Figure

    vertices, faces = mesh
    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.add_subplot(projection="3d")
    surface = axes.plot_trisurf(*vertices.T, triangles=faces, cmap="inferno", antialiased=False)
    surface.set_array(density)
    surface.set_clim(*np.quantile(density, [0.01, 0.99]))  # It is unbounded at sharp edges.
    axes.set_box_aspect(np.ptp(vertices, axis=0) + 1e-3 * np.ptp(vertices))
    axes.set_axis_off()
    figure.colorbar(surface, label="charge density", shrink=0.8, extend="both")
    figure.savefig(path, dpi=100)


def mesh_named(name: str, cells: int, tell: Callable[[str], object] = print) -> Mesh:
    """Return a shape or a file's mesh, or end the program with one line."""
    try:
        return SHAPES[name](cells) if name in SHAPES else mesh_files.read(name, tell)
    except ValueError as error:
        sys.exit(str(error))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", nargs="?", default="cube", help="sphere, cube, or a file's path")
    parser.add_argument("--cells", type=int, default=20, help="a shape gets 12 cells² triangles")
    parser.add_argument("--tol", type=float, default=1e-6)
    parser.add_argument("--picture", metavar="PATH", help="save the charge density")
    options = parser.parse_args(arguments)

    name = options.mesh
    mesh = mesh_named(name, options.cells)
    try:
        result = charge(mesh, options.tol)
    except (ValueError, MemoryError, sixlr.Error) as error:
        sys.exit(f"cannot solve on {name}: {error}")
    A, solve = result.matrix, result.solve
    print(f"triangles    {A.shape[0]:,}")
    print(f"capacitance  {result.capacitance:.7f}")
    if name in KNOWN:
        print(f"error        {abs(result.capacitance / KNOWN[name] - 1):.1e} from {KNOWN[name]}")
    print(f"memory       {A.nbytes / 1e6:.0f} MB, with any preconditioner")
    print(f"compression  {A.report.seconds:.2f} s")
    print(
        f"solve        {solve.seconds:.2f} s, {solve.iterations} iterations "
        f"({solve.preconditioned_iterations} preconditioned), residual {solve.residual:.1e}"
    )
    if options.picture:
        draw(mesh, result.density, options.picture)


if __name__ == "__main__":
    main()
