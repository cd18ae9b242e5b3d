"""The plane wave exp(ikz), scattered by a sound-soft unit sphere.

The scattered wave is a double layer less ik times a single layer, of one density, that cancels the
incident wave on the surface. Unlike either layer alone, this combined field has a solution at the
resonances of the interior: for this sphere k = π, 4.49, 5.76, 2π, ...
"""

import argparse
import time

import numpy as np
import scipy.sparse as sparse
import triangle_meshes
from scipy.special import eval_legendre, spherical_jn, spherical_yn
from triangle_integrals import close_pairs, dot, laplace_integrals, longest_edge
from triangle_meshes import Array, Mesh

import sixlr
from sixlr import Quadrature, kernels


def combined_field(mesh: Mesh, k: float) -> tuple[sixlr.Hierarchical, Quadrature]:
    """Return the matrix of collocation at centroids, and the two layers as one quadrature."""
    kernel, corners = kernels.Helmholtz3D(k), mesh[0][mesh[1]]
    rule = Quadrature.from_triangles(*mesh, order=2, derivative=True)
    nodes, weights, normals = rule.points, rule.weights, rule.normals
    assert normals is not None
    values = sparse.csr_array((weights, np.arange(len(weights)), rule.offsets))
    gradients = sparse.kron(values, np.ones((1, 3))) @ sparse.diags(normals.ravel())
    layers = Quadrature.from_matrix(nodes, -1j * k * values, gradients)

    # Close by, Laplace's layers are integrated exactly. The rest of the kernel is bounded.
    centroids = corners.mean(axis=1)
    rows, cols = close_pairs(centroids, 2 * longest_edge(corners))
    single, double, _ = laplace_integrals(centroids[rows], corners[cols])
    double[rows == cols] = 2 * np.pi  # The limit from outside.
    for q in 3 * cols + np.arange(3)[:, None]:
        d = centroids[rows] - nodes[q]
        r = np.linalg.norm(d, axis=1)  # Never zero: the centroid is not a node.
        single -= weights[q] / r
        double -= weights[q] * dot(d, normals[q]) / r**3
    correction = sparse.coo_array(((double - 1j * k * single) / (4 * np.pi), (rows, cols)))

    return sixlr.hierarchical(kernel, centroids, layers, tol=1e-5, correction=correction), layers


def scatter(mesh: Mesh, k: float, points: Array) -> tuple[Array, sixlr.SolveReport]:
    """Return the scattered wave at points that are a triangle's width or more from the mesh."""
    kernel, centroids = kernels.Helmholtz3D(k), mesh[0][mesh[1]].mean(axis=1)
    A, layers = combined_field(mesh, k)
    density, report = A.solve(-np.exp(1j * k * centroids[:, 2]), tol=1e-6, full_output=True)
    return sixlr.evaluate(kernel, points, layers, density, 1e-5), report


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
