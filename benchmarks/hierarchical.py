"""The whole matrix: build, product, memory and true error, as size and frequency grow.

Run: python benchmarks/hierarchical.py [MESH.obj ...]
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import measure
import numpy as np
from measure import Array, Measurement, duration, megabytes, times

import sixlr
from sixlr import kernels

LAPLACE_TOL, HELMHOLTZ_TOL = 1e-6, 1e-4


@dataclass(frozen=True)
class Case:
    name: str
    points: Callable[[], Array]
    wavenumber: float | None = None


def centroids(mesh: Path) -> Array:
    """Return the mean vertex of each face of an OBJ file."""
    vertices, faces = measure.read_obj(mesh)
    return np.array([vertices[face].mean(axis=0) for face in faces])


def wave_case(wavelengths: int) -> Case:
    points, wavenumber = measure.wave_sphere(wavelengths, at_least=10_000)
    return Case(f"helmholtz-{wavelengths}", partial(measure.sphere, len(points)), wavenumber)


def run(case: Case) -> tuple[int, Measurement, Measurement]:
    """Return the number of points, and the costs of the build and of a product."""
    x, k = case.points(), case.wavenumber
    kernel = kernels.InverseDistance() if k is None else kernels.Helmholtz3D(k)
    tol = LAPLACE_TOL if k is None else HELMHOLTZ_TOL
    matrix, build = measure.best_of(partial(sixlr.hierarchical, kernel, x, tol=tol))
    vector = measure.gaussian(len(x)).astype(matrix.dtype)
    product = measure.best_of(partial(matrix.matvec, vector))[1]
    build.held_bytes = matrix.nbytes
    build.peak_bytes = x.nbytes + max(build.peak_bytes, matrix.nbytes + product.peak_bytes)
    build.error = measure.operator_error(matrix.matmat, x, x, k)
    return len(x), build, product


def print_table(title: str, cases: list[Case], threads: int) -> bool:
    """Print a row as each case ends, and return whether all ran."""
    print(f"\n## {title}\n")
    print(measure.table_header("Case", "Points", "Build", "Product", "Held MB", "Peak MB", "Error"))
    costs = {}
    for case in cases:
        try:
            n, build, product = measure.isolated(threads, run, case)
        except measure.Failed as failure:
            print(measure.table_row([case.name, f"failed: {failure}", *[""] * 5]), flush=True)
            continue
        seconds, sizes = (build.seconds, product.seconds), (build.held_bytes, build.peak_bytes)
        cells = [case.name, f"{n:,}", *map(duration, seconds), *map(megabytes, sizes)]
        print(measure.table_row([*cells, f"{build.error:.1e}"]), flush=True)
        costs[case.name] = np.array([n, *seconds, *sizes])
    for shape in ("sphere", "cube"):
        if f"{shape}-1e5" in costs and f"{shape}-1e6" in costs:
            growth = costs[f"{shape}-1e6"] / costs[f"{shape}-1e5"]
            print(measure.table_row([f"{shape}, growth", *map(times, growth), ""]))
    return len(costs) == len(cases)


def main() -> None:
    laplace = [
        Case(f"{name}-1e{power}", partial(points, 10**power))
        for name, points in [("sphere", measure.sphere), ("cube", measure.filled_cube)]
        for power in (5, 6)
    ]
    helmholtz = [wave_case(wavelengths) for wavelengths in (2, 5)]
    names = [case.name for case in laplace + helmholtz]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meshes", nargs="*", type=Path, help="OBJ files, each always run")
    parser.add_argument("--only", nargs="*", choices=names, default=names, help="built-in cases")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    for mesh in options.meshes:
        if not mesh.is_file():
            parser.error(f"no such file: {mesh}")

    laplace = [case for case in laplace if case.name in options.only]
    laplace += [Case(mesh.name, partial(centroids, mesh)) for mesh in options.meshes]
    helmholtz = [case for case in helmholtz if case.name in options.only]
    tables = {
        f"1/r, tol {LAPLACE_TOL:.0e}": laplace,
        f"Helmholtz on a sphere, by wavelengths across, tol {HELMHOLTZ_TOL:.0e}": helmholtz,
    }
    print(f"{measure.hardware()} Threads: {options.threads}.")
    print("The peak is that of a build and a product, points included, above the interpreter's.")
    ran = [print_table(title, cases, options.threads) for title, cases in tables.items() if cases]
    sys.exit(0 if all(ran) else 1)


if __name__ == "__main__":
    main()
