"""What each speed constant earns: whole jobs, timed with one constant changed.

Run: OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python benchmarks/tuning.py [CHANGE ...]

It needs the build of `python tests/tuning_ranges.py --build` on PYTHONPATH, which takes the
constants from the environment. A change is NAME=VALUE, or several of those with commas between
them, or a name for both ends of its range. With none, all speed constants are tried. To see what a
branch earns, give the value that turns it off.
"""

import argparse
import multiprocessing
import os
import re
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import cost
import measure
import numpy as np
import rough
import systems
import triangle_meshes
from measure import Array, filled_cube, gaussian, sphere
from scipy.spatial.distance import cdist

import sixlr
from sixlr import Quadrature, bem, kernels

COULOMB, MATERN, WAVE = kernels.InverseDistance(), kernels.Matern(1.5, 0.1), kernels.Helmholtz3D
MATTERS = 0.03  # Of a job's time.
TURNS = 4


def square(n: int) -> Array:
    return filled_cube(n)[:, :2]


def products(kernel: Any, x: Any, y: Any = None, tol: float = 1e-6, **options: Any) -> None:
    matrix = sixlr.hierarchical(kernel, x, y, tol, **options)
    for _ in range(10):
        matrix @ gaussian(matrix.shape[1])


def forces(x: Array) -> None:
    sixlr.evaluate(COULOMB, x, x, gaussian(len(x)), gradient=True)


def blocks(
    kernel: Any, x: Array, gap: float, count: int, tol: float = 1e-6, **options: Any
) -> None:
    for shift in np.linspace(1 + gap, 1 + 2 * gap, count):
        sixlr.low_rank(kernel, x, x + shift * np.eye(x.shape[1])[0], tol, **options) @ gaussian(
            len(x)
        )


def panels(cells: int, order: int = 2, normals: bool = False) -> Quadrature:
    return Quadrature.from_triangles(*triangle_meshes.sphere(cells), order, normals)


def panel_blocks(cells: int) -> None:
    vertices, faces = triangle_meshes.sphere(cells)
    x, y = (Quadrature.from_triangles(vertices + shift, faces, 2) for shift in (0, 2.5))
    for seed in range(10_000 // cells**2):
        sixlr.low_rank(kernels.Laplace3D(), x, y, 1e-4, seed=seed)


def entries(x: Array, y: Array) -> kernels.Kernel:
    return kernels.Entries(lambda i, j: 1 / (cdist(x[i], y[j]) + 1e-3), float)


def entry_blocks(n: int, **options: Any) -> None:
    for gap in np.linspace(1.2, 2, 100):
        x, y = square(n), square(n) + np.array([gap, 0])
        with suppress(sixlr.ToleranceError):
            sixlr.low_rank(entries(x, y), x, y, 1e-6, **options)


def layer(kernel: Any, cells: int, space: Any, **layers: Any) -> None:
    bem.operator(kernel, bem.Space(*triangle_meshes.sphere(cells), space), tol=1e-4, **layers)


def factors(kernel: Any, x: Array, tol: float, diagonal: float) -> None:
    sixlr.hierarchical(kernel, x, tol=tol, diagonal=diagonal).factorize()


def solve(system: Callable[[], systems.System]) -> None:
    fresh, x = system()
    matrix = fresh()
    matrix.solve(systems.right_hand_sides(x, matrix.shape[0], 2))


def by_function(name: str) -> None:
    products(kernels.Function(rough.CASES[name], symmetric=True), square(4000))


TILT = np.linalg.qr(gaussian(3, 3))[0]
JOBS: dict[str, Callable[[], object]] = {
    "sphere": lambda: products(COULOMB, sphere(30_000)),
    "small sphere, tight": lambda: products(COULOMB, sphere(6000), tol=1e-10),
    "cube": lambda: products(COULOMB, filled_cube(30_000)),
    "cube, loose": lambda: products(COULOMB, filled_cube(60_000), tol=1e-3),
    "stars": lambda: products(COULOMB, cost.stars(20_000), tol=1e-4),
    "Yukawa on stars": lambda: products(cost.YUKAWA, cost.stars(6000), tol=1e-4),
    "forces": lambda: forces(filled_cube(30_000)),
    "Matérn in a square": lambda: products(MATERN, square(50_000), tol=1e-8),
    "Matérn in a cube": lambda: products(MATERN, filled_cube(15_000), tol=1e-4),
    "Matérn on a tilted plate": lambda: products(
        MATERN, (filled_cube(20_000) * [1, 0.3, 0]) @ TILT
    ),
    "Matérn 0.8, dense": lambda: [kernels.Matern(0.8)(square(400), square(400)) for _ in range(30)],
    "Stokes": lambda: products(kernels.Stokes(), sphere(6000), tol=1e-4),
    "wave": lambda: products(WAVE(25), sphere(12_000), tol=1e-4),
    "wave, stored": lambda: products(WAVE(25), sphere(8000), tol=1e-4, store=True),
    "wave, long": lambda: products(WAVE(50), sphere(40_000), tol=1e-3),
    "wave in a plane": lambda: products(kernels.Helmholtz2D(150), square(12_000), tol=1e-4),
    "wave on a grid": lambda: products(WAVE(25), 9 * filled_cube(3000) + 1, sphere(8000), 1e-4),
    "pattern": lambda: products(WAVE(20), 1e3 * sphere(3000), sphere(8000), 1e-4),
    "entries": lambda: products(entries(sphere(8000), sphere(8000)), sphere(8000), tol=1e-4),
    "panels": lambda: products(kernels.Laplace3D(), panels(20), panels(20, 2, True), 1e-4),
    "panels, high order": lambda: products(WAVE(5), panels(14, 5), tol=1e-4),
    "hats": lambda: layer(kernels.Laplace3D(), 18, "linear", single=1),
    "few hats": lambda: layer(WAVE(3), 10, "linear", hypersingular=1),
    "edges": lambda: layer(kernels.Maxwell(3), 9, "rwg", single=1),
    "elastic hats": lambda: layer(kernels.Kelvin(1, 0.3), 6, "linear", double=1),
    "spherical": partial(by_function, "Spherical, range 0.2"),
    "layers": partial(by_function, "The same, 30 times steeper across tilted layers"),
    "small blocks": lambda: blocks(COULOMB, square(100), 0.5, 1000),
    "blocks": lambda: blocks(COULOMB, filled_cube(1000), 0.5, 40),
    "large blocks": lambda: blocks(COULOMB, square(40_000), 1, 30, 1e-8),
    "tilted grids": lambda: blocks(
        COULOMB, (filled_cube(9000) * [1, 0.3, 0]) @ TILT, 1, 30, nodes="chebyshev"
    ),
    "large, close blocks": lambda: blocks(COULOMB, filled_cube(10_000), 0.3, 5, 1e-5),
    "blocks of high rank": lambda: blocks(WAVE(10), filled_cube(1000), 0.4, 3),
    "small blocks of panels": partial(panel_blocks, 3),
    "blocks of panels": partial(panel_blocks, 12),
    "blocks of entries": partial(entry_blocks, 1000),
    "blocks over max_rank": partial(entry_blocks, 1000, max_rank=10),
    "factors on a sphere": lambda: factors(COULOMB, sphere(12_000), 1e-6, 400),
    "factors in a square": lambda: factors(MATERN, square(20_000), 1e-8, 0.01),
    "factors in a cube": lambda: factors(MATERN, filled_cube(6000), 1e-5, 0.01),
    "factors, kinked": lambda: factors(
        kernels.Radial(lambda r: rough.spherical(r / 0.1)), square(6000), 1e-6, 0.01
    ),
    "covariance": partial(solve, lambda: systems.covariance(MATERN, 10_000, 2, 0.01)),
    "linear RBF": partial(solve, lambda: systems.radial_basis(np.negative, 5000, 3, 0)),
    "first kind": partial(solve, lambda: systems.first_kind(20)),
    "combined field": partial(solve, lambda: systems.combined_field(20, 14)),
    "least squares": lambda: sixlr.hierarchical(
        COULOMB, sphere(2500), 0.7 * sphere(900), 1e-10
    ).lstsq(sphere(2500)[:, 0]),
}


def run(job: str, settings: dict[str, str]) -> tuple[float, set[str]]:
    """Return the CPU time, and the constants that were read. A process reads each only once."""
    warnings.simplefilter("ignore")
    with tempfile.NamedTemporaryFile("r") as log:
        os.environ.update(settings, SIXLR_TUNING_LOG=log.name)
        start = time.process_time()
        JOBS[job]()
        return time.process_time() - start, set(log.read().split())


def forked(job: str, settings: dict[str, str]) -> tuple[float, set[str]]:
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(run, (job, settings))


def speed_ranges() -> dict[str, list[str]]:
    headers = sorted((Path(__file__).parent.parent / "cpp" / "src").glob("*/tuning.hpp"))
    text = "".join(path.read_text() for path in headers).replace("\n///", "")
    found = re.findall(r"Speed: (\S+) to (\S+)\.\ninline constexpr \S+ (\w+)", text)
    return {name: [low, high] for low, high, name in found}


def ratio(job: str, settings: dict[str, str]) -> float:
    """Return the job's time over its usual time. The two take turns until they agree."""
    least = np.full(2, np.inf)
    for _ in range(TURNS):
        least = np.minimum(least, [forked(job, own)[0] for own in (settings, {})])
        if abs(least[0] / least[1] - 1) < MATTERS:
            break
    return float(least[0] / least[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("changes", nargs="*", default=list(speed_ranges()))
    changes = []
    for given in parser.parse_args().changes:
        changes += [given] if "=" in given else [f"{given}={end}" for end in speed_ranges()[given]]
    read = {job: forked(job, {})[1] for job in JOBS}
    print(measure.table_header("Change", "Jobs", "Times that moved"))
    for change in changes:
        settings = dict(part.split("=") for part in change.split(","))
        ratios = sorted((ratio(job, settings), job) for job in JOBS if read[job] & set(settings))
        moved = [f"{job} {found:.2f}" for found, job in ratios if abs(found - 1) >= MATTERS]
        print(measure.table_row([change, str(len(ratios)), "; ".join(moved)]), flush=True)


if __name__ == "__main__":
    main()
