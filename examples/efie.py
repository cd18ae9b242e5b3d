"""A plane wave, polarised along x and travelling along z, scattered by a conducting unit sphere.

The surface current solves the electric field integral equation, by Galerkin's method with the RWG
function of each edge. Its far field is compared with the Mie series.
"""

import argparse

import numpy as np
import triangle_meshes
from scipy.special import spherical_jn, spherical_yn
from triangle_meshes import Array, Mesh

import sixlr
from sixlr import bem, kernels


def plane_wave(currents: bem.Space, k: float, angle: float) -> Array:
    """Return the wave that travels at this angle to z in the plane y = 0, on each function."""
    sine, cosine = np.sin(angle), np.cos(angle)
    return currents.project(
        lambda x, n: np.outer(np.exp(1j * k * x @ [sine, 0, cosine]), [cosine, 0, -sine])
    )


def far_field(mesh: Mesh, k: float, angles: Array) -> tuple[Array, sixlr.Hierarchical]:
    """Return the amplitude of exp(ikr) / r in the plane y = 0, and the matrix."""
    currents = bem.Space(*mesh, "rwg")
    A = bem.operator(kernels.Maxwell(k), currents, tol=1e-3, single=1)
    current = A.solve(-plane_wave(currents, k, 0), 1e-4 * min(k, 1))
    return np.array([plane_wave(currents, -k, a) @ current for a in angles]) / (4 * np.pi), A


def mie(k: float, angles: Array) -> Array:
    """Return the same amplitude for the unit sphere, as a sum of multipoles."""
    cosine, total = np.cos(angles), np.zeros(len(angles), complex)
    before, pi = np.zeros_like(cosine), np.ones_like(cosine)
    for n in range(1, int(k + 4 * np.cbrt(k)) + 15):
        j, y = (
            np.array([f(n, k), f(n, k) + k * f(n, k, True)]) for f in (spherical_jn, spherical_yn)
        )
        magnetic, electric = j / (j + 1j * y)
        tau = n * cosine * pi - (n + 1) * before
        total += (2 * n + 1) / (n * (n + 1)) * (electric * tau + magnetic * pi)
        before, pi = pi, ((2 * n + 1) * cosine * pi - (n + 1) * before) / n
    return np.asarray(total / (-1j * k))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wavenumber", type=float, default=2.0)
    parser.add_argument("--cells", type=int, default=12, help="the sphere gets 18 cells² edges")
    options = parser.parse_args(arguments)

    k, angles = options.wavenumber, np.linspace(0, np.pi, 91)
    try:
        found, A = far_field(triangle_meshes.sphere(options.cells), k, angles)
    except ValueError as refusal:
        raise SystemExit(str(refusal)) from refusal
    exact = mie(k, angles)
    error = np.linalg.norm(found - exact) / np.linalg.norm(exact)
    backscatter = 4 * np.pi * np.abs([found[-1], exact[-1]]) ** 2
    print(f"edges        {A.shape[0]:,}")
    print(f"error        {error:.1e} from the series")
    print(f"backscatter  {backscatter[0]:.4f}, against {backscatter[1]:.4f}")
    print(f"build        {A.report.seconds:.2f} s")


if __name__ == "__main__":
    main()
