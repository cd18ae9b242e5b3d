"""The echo of a sound-hard sphere over a sweep of frequencies, by Burton and Miller's equation."""

import sys

import numpy as np
import triangle_meshes
from scipy.special import spherical_jn, spherical_yn

from sixlr import bem, kernels


def echo(hats: bem.Space, k: float) -> float:
    """Return the far field's amplitude toward the source of the wave exp(ikz)."""
    A = bem.operator(
        kernels.Helmholtz3D(k), hats, tol=1e-3, identity=0.5, double=-1, hypersingular=-1j / k
    )
    pressure = A.solve(hats.project(lambda x, n: (1 - n[:, 2]) * np.exp(1j * k * x[:, 2])), 1e-4)
    back = hats.project(lambda x, n: n[:, 2] * np.exp(1j * k * x[:, 2]))
    return float(k * abs(back @ pressure) / (4 * np.pi))


def series(k: float) -> float:
    n = np.arange(int(k) + 15)
    j, y = spherical_jn(n, k, True), spherical_yn(n, k, True)
    return float(abs(np.sum((2 * n + 1) * (-1.0) ** n * j / (j + 1j * y))) / k)


if __name__ == "__main__":
    from matplotlib.figure import Figure

    hats, sweep = bem.Space(*triangle_meshes.sphere(12), "linear"), np.linspace(0.25, 6, 24)
    axes = (figure := Figure(figsize=(5, 3), layout="constrained")).subplots()
    axes.plot(fine := np.linspace(0.05, 6, 200), [series(k) for k in fine], label="series")
    axes.plot(sweep, [echo(hats, k) for k in sweep], "o", label="sixlr")
    axes.set(xlabel="k", ylabel="echo")
    axes.legend()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "sound_hard.png", dpi=90)
