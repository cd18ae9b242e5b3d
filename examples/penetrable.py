"""The wave exp(ikz) through a unit sphere of refractive index 1.5, by Green's formula."""

import sys

import numpy as np
import triangle_meshes
from triangle_meshes import Array, Mesh

import sixlr
from sixlr import bem, kernels


def total_wave(mesh: Mesh, k: float, points: Array) -> Array:
    space, media = (
        bem.Space(*mesh, "centroids"),
        {1: kernels.Helmholtz3D(k), -1: kernels.Helmholtz3D(1.5 * k)},
    )
    # The unknowns are the wave on the surface, and its normal derivative.
    system = sixlr.block(
        [
            [
                bem.operator(G, space, tol=1e-4, identity=0.5, double=-side),
                bem.operator(G, space, tol=1e-4, single=side),
            ]
            for side, G in media.items()
        ]
    )
    incident = space.project(lambda x, normals: np.exp(1j * k * x[:, 2]))
    u, t = np.split(system.solve(np.r_[incident, 0 * incident], 1e-5), 2)
    # Each formula gives the wave on its own side, and 0 on the other.
    wave: Array = np.exp(1j * k * points[:, 2])
    for side, G in media.items():
        wave += bem.operator(G, space, points, 1e-4, double=side) @ u
        wave -= bem.operator(G, space, points, 1e-4, single=side) @ t
    return wave


if __name__ == "__main__":
    from matplotlib.figure import Figure

    z, x = np.meshgrid(np.linspace(-2, 3, 150), np.linspace(-1.5, 1.5, 90))
    wave = total_wave(triangle_meshes.sphere(16), 5, np.c_[x.ravel(), 0 * x.ravel(), z.ravel()])
    axes = (figure := Figure(figsize=(5.5, 3), layout="constrained")).subplots()
    figure.colorbar(axes.imshow(np.abs(wave).reshape(x.shape), extent=(-2, 3, -1.5, 1.5)))
    axes.set(title="size of the wave", xlabel="z", ylabel="x")
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "penetrable.png", dpi=90)
