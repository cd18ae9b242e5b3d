"""The plane wave exp(ikz), scattered by a sound-soft unit sphere.

The scattered wave is a single-layer potential that cancels the incident one on the surface. This
equation is singular where k is a resonance of the interior: for this sphere π, 4.49, 5.76, 2π, ...
"""

import argparse

import numpy as np
import triangle_meshes
from capacitance import Triangles
from scipy.spatial.distance import cdist
from scipy.special import eval_legendre, spherical_jn, spherical_yn
from triangle_meshes import Array, Mesh

import sixlr
from sixlr import kernels


def scatter(mesh: Mesh, k: float, points: Array) -> tuple[Array, sixlr.SolveReport]:
    """Return the scattered wave at points that are a triangle's width or more from the mesh."""
    kernel, triangles = kernels.Helmholtz3D(k), Triangles(mesh)
    panels = sixlr.Quadrature.from_triangles(*mesh, order=2)
    nodes, weights = panels.points.reshape(-1, 3, 3), panels.weights.reshape(-1, 3)

    def near(rows: Array, cols: Array) -> Array:
        """Integrate 1/r exactly, and the bounded rest, (exp(ikr) - 1)/r, by the 3-point rule."""
        x = triangles.centroids[rows]
        total = triangles.potentials(x, cols).astype(complex)
        for q in range(3):
            r = cdist(x, nodes[cols, q])  # Never zero: the centroid is not a node.
            total += weights[cols, q] * (np.exp(1j * k * r) - 1) / r
        return np.asarray(total / (4 * np.pi))

    A = sixlr.hierarchical(kernel, triangles.centroids, panels, tol=1e-5, near=near)
    incident = np.exp(1j * k * triangles.centroids[:, 2])
    density, report = A.solve(-incident, tol=1e-6, full_output=True)
    return sixlr.hierarchical(kernel, points, panels, tol=1e-5, store=False) @ density, report


def series(k: float, points: Array) -> Array:
    """Return the exact scattered wave outside the unit sphere, as a sum of spherical waves."""
    r = np.linalg.norm(points, axis=1)
    n = np.arange(int(k + 4 * np.cbrt(k)) + 15)[:, None]

    def hankel(z: Array | float) -> Array:
        return np.asarray(spherical_jn(n, z) + 1j * spherical_yn(n, z))

    amplitudes = -(2 * n + 1) * 1j**n * spherical_jn(n, k) / hankel(k)
    return np.asarray((amplitudes * hankel(k * r) * eval_legendre(n, points[:, 2] / r)).sum(axis=0))


def draw(total: Array, error: Array, outside: Array, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.3), layout="constrained")
    panes = {"size of the total wave": total, "distance from the series": error}
    for axes, (title, values) in zip(figure.subplots(1, 2), panes.items(), strict=True):
        image = np.full(outside.shape, np.nan)
        image[outside] = np.abs(values)
        figure.colorbar(axes.imshow(image, origin="lower", extent=(-4, 4, -4, 4)))
        axes.set(title=title, xlabel="z", ylabel="x")
    figure.savefig(path, dpi=90)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wavenumber", type=float, default=5.0)
    parser.add_argument("--cells", type=int, default=20, help="the sphere gets 12 cells² triangles")
    parser.add_argument("--picture", metavar="PATH", help="save the wave in the plane y = 0")
    options = parser.parse_args(arguments)

    k, mesh = options.wavenumber, triangle_meshes.sphere(options.cells)
    z, x = np.meshgrid(np.linspace(-4, 4, 120), np.linspace(-4, 4, 120))
    outside = np.hypot(x, z) > 1.1
    points = np.stack([x, np.zeros_like(x), z], axis=-1)[outside]
    wave, solve = scatter(mesh, k, points)
    exact = series(k, points)
    print(f"triangles  {len(mesh[1]):,}")
    print(f"error      {np.linalg.norm(wave - exact) / np.linalg.norm(exact):.1e} from the series")
    print(
        f"solve      {solve.seconds:.2f} s, {solve.iterations} iterations "
        f"({solve.preconditioned_iterations} preconditioned)"
    )
    if options.picture:
        draw(wave + np.exp(1j * k * points[:, 2]), wave - exact, outside, options.picture)


if __name__ == "__main__":
    main()
