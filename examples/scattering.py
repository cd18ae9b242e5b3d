"""The plane wave exp(ikz), scattered by a sound-soft unit sphere.

The scattered wave is a double layer less ik times a single layer, of one density, that cancels the
incident wave on the surface. Unlike either layer alone, this combined field has a solution at the
resonances of the interior: for this sphere k = π, 4.49, 5.76, 2π, ...
"""

import argparse
import time

import numpy as np
import triangle_meshes
from scipy.special import eval_legendre, spherical_jn, spherical_yn
from triangle_meshes import Array, Mesh

import sixlr
from sixlr import bem, kernels

TOL = 1e-3  # At 8 triangles a wavelength, the mesh's own error is several times that.


def combined_field(mesh: Mesh, k: float) -> sixlr.Hierarchical:
    """Return the matrix of collocation at centroids."""
    space = bem.Space(*mesh, "centroids")
    return bem.operator(
        kernels.Helmholtz3D(k), space, tol=TOL, identity=0.5, double=1, single=-1j * k
    )


def scatter(mesh: Mesh, k: float, points: Array) -> tuple[Array, sixlr.SolveReport]:
    """Return the scattered wave at the points."""
    space = bem.Space(*mesh, "centroids")
    incident = space.project(lambda x, normals: np.exp(1j * k * x[:, 2]))
    density, report = combined_field(mesh, k).solve(-incident, TOL, full_output=True)
    layers = bem.operator(kernels.Helmholtz3D(k), space, points, TOL, double=1, single=-1j * k)
    return layers @ density, report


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
    parser.add_argument(
        "--cells", type=int, help="12 cells² triangles; by default, 8 to a wavelength or more"
    )
    parser.add_argument("--picture", metavar="PATH", help="save the wave in the plane y = 0")
    options = parser.parse_args(arguments)

    k = options.wavenumber
    mesh = triangle_meshes.sphere(options.cells or max(20, round(1.3 * k)))
    z, x = np.meshgrid(np.linspace(-4, 4, 120), np.linspace(-4, 4, 120))
    outside = np.hypot(x, z) > 1.1
    points = np.stack([x, np.zeros_like(x), z], axis=-1)[outside]
    start = time.perf_counter()
    wave, solve = scatter(mesh, k, points)
    seconds = time.perf_counter() - start
    exact = series(k, points)
    print(f"triangles  {len(mesh[1]):,}, on a sphere {k / np.pi:.3g} wavelengths across")
    print(f"error      {np.linalg.norm(wave - exact) / np.linalg.norm(exact):.1e} from the series")
    print(
        f"solve      {solve.seconds:.2f} s, {solve.iterations} iterations "
        f"({solve.preconditioned_iterations} preconditioned)"
    )
    print(f"time       {seconds:.2f} s, from the mesh to the field")
    if options.picture:
        draw(wave + np.exp(1j * k * points[:, 2]), wave - exact, outside, options.picture)


if __name__ == "__main__":
    main()
