"""A star cluster under its own gravity, by leapfrog steps with one `evaluate` each."""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sixlr
from sixlr import kernels

Array = NDArray[Any]
Gravity = Callable[[Array], tuple[Array, Array]]

SOFTENING, STEP = 0.05, 0.02
SOFTENED = kernels.Radial(lambda r: 1 / np.sqrt(r * r + SOFTENING**2))


def fast(x: Array) -> tuple[Array, Array]:
    """Return minus the potential, and the accelerations, of stars whose masses add up to 1."""
    return sixlr.evaluate(SOFTENED, x, x, np.full(len(x), 1 / len(x)), 1e-3, gradient=True)


def direct(x: Array) -> tuple[Array, Array]:
    potential, acceleration = np.empty(len(x)), np.empty_like(x)
    for i in range(0, len(x), 32):
        d = x[i : i + 32, None] - x
        inverse = 1 / np.sqrt(np.einsum("ija,ija->ij", d, d) + SOFTENING**2)
        potential[i : i + 32] = inverse.mean(axis=1)
        acceleration[i : i + 32] = -np.einsum("ij,ija->ia", inverse * inverse**2, d) / len(x)
    return potential, acceleration


def energy_drift(gravity: Gravity, stars: int, steps: int) -> float:
    """Return the relative change of the total energy."""
    x, v = np.random.default_rng(0).normal(size=(2, stars, 3)) * [[[0.5]], [[0.3]]]

    def energy(potential: Array) -> float:
        return float(np.sum(v**2) - np.sum(potential) + 1 / SOFTENING) / 2

    potential, acceleration = gravity(x)
    first = energy(potential)
    for _ in range(steps):
        v += STEP / 2 * acceleration
        x += STEP * v
        potential, acceleration = gravity(x)
        v += STEP / 2 * acceleration
    return energy(potential) / first - 1


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=20_000)
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--direct", action="store_true", help="compare with NumPy: O(n²) time")
    options = parser.parse_args(arguments)
    for gravity in (fast, direct)[: 1 + options.direct]:
        start = time.perf_counter()
        drift = energy_drift(gravity, options.stars, options.steps)
        seconds = time.perf_counter() - start
        print(f"{gravity.__name__:7} {drift:.3e} of the energy, in {seconds:.1f} s")


if __name__ == "__main__":
    main()
