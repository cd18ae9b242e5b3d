"""Kernel entries per second on one thread, for every built-in kernel and instruction set.

Blocks are 256 x 256, so they stay in cache. Run: python benchmarks/kernel_rates.py
"""

import json
import os
import subprocess
import sys
import timeit

import numpy as np

import sixlr
from sixlr import kernels


def measure() -> dict[str, float]:
    rng = np.random.default_rng(0)
    x, y, normals = rng.random((3, 256, 3))
    layer = sixlr.Quadrature(y + 2, np.ones(256), np.arange(257), normals)
    plain = [
        kernels.InverseDistance(),
        kernels.InverseDistance(3),
        kernels.InverseDistance(0.5),
        kernels.Log(),
        kernels.Exponential(),
        kernels.Gaussian(),
        kernels.Matern(2.5),
        kernels.Helmholtz3D(5),
        kernels.Helmholtz3D(5 + 1j),
        kernels.Helmholtz2D(5),
    ]
    cases: dict[str, tuple[kernels.Kernel, np.ndarray, np.ndarray | sixlr.Quadrature]] = {
        **{repr(kernel): (kernel, x, y + 2) for kernel in plain},
        "Stokes, Kelvin": (kernels.Stokes(), x[:85], y[:85] + 2),
        "Laplace3D, double layer": (kernels.Laplace3D(), x, layer),
        "Helmholtz3D, double layer": (kernels.Helmholtz3D(5), x, layer),
    }

    def rate(kernel: kernels.Kernel, a: np.ndarray, b: np.ndarray | sixlr.Quadrature) -> float:
        seconds = min(timeit.repeat(lambda: kernel(a, b), number=3, repeat=30)) / 3
        return kernel(a, b).size / seconds

    return {name: rate(*case) for name, case in cases.items()}


def main() -> None:
    isas = sixlr.show_config()["available_isas"]
    assert isinstance(isas, list)
    rates = {}
    for isa in isas:
        environment = {**os.environ, "SIXLR_ISA": isa, "OMP_NUM_THREADS": "1"}
        rates[isa] = json.loads(
            subprocess.check_output([sys.executable, __file__, "--one"], env=environment)
        )
    print(f"| Million entries per second | {' | '.join(isas)} |\n|---|{'---|' * len(isas)}")
    for name in rates[isas[0]]:
        print(f"| {name} | {' | '.join(f'{rates[isa][name] / 1e6:.0f}' for isa in isas)} |")


if __name__ == "__main__":
    print(json.dumps(measure())) if "--one" in sys.argv else main()
