"""The products that SciPy's Krylov methods need, without a preconditioner."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import measure
import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gmres

import sixlr
from sixlr import kernels

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "examples"))

from capacitance import single_layer
from triangle_meshes import Array, cube


def products_needed(A: sixlr.Hierarchical, method: Callable[..., tuple[Array, int]]) -> str:
    count = 0

    def multiply(v: Array) -> Array:
        nonlocal count
        count += 1
        return A @ v

    b = np.random.default_rng(0).normal(size=A.shape[0])
    _, failed = method(LinearOperator(A.shape, multiply, dtype=float), b, rtol=1e-8, maxiter=500)
    return f"over {count}" if failed else str(count)


def main() -> None:
    cases = {
        "First-kind cube of 4,800": single_layer(cube(20)),
        "Sphere of 5,000, diagonal 4√N": sixlr.hierarchical(
            kernels.InverseDistance(), measure.sphere(5000), diagonal=4 * np.sqrt(5000)
        ),
        "The same with diagonal 0.5√N": sixlr.hierarchical(
            kernels.InverseDistance(), measure.sphere(5000), diagonal=0.5 * np.sqrt(5000)
        ),
    }
    print(measure.table_header("Products to 1e-8", "GMRES", "BiCGSTAB"))
    for name, A in cases.items():
        counts = [products_needed(A, method) for method in (partial(gmres, restart=150), bicgstab)]
        print(measure.table_row([name, *counts]), flush=True)


if __name__ == "__main__":
    main()
