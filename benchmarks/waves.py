"""Helmholtz matrices of many wavelengths, beside NGSolve's FMM. Both have two threads.

Run: python benchmarks/waves.py [--mesh prime_aircraft.obj]
"""

import argparse
import math
import time
from dataclasses import replace
from pathlib import Path

import measure
from measure import Measurement, duration, megabytes, times
from peers import run_ngsolve, run_sixlr
from peers.problems import Stages, Unavailable, Waves

TOL = 5e-5  # The true error is then NGSolve's.
THREADS, ROUNDS, LONGEST_SECONDS = 2, 3, 60
STAGES = "first product", "product"


def best(costs: list[Measurement]) -> Measurement:
    fastest = min(costs, key=lambda cost: cost.seconds)
    return replace(fastest, first_seconds=min(cost.first_seconds for cost in costs))


def seconds_of(stages: Stages) -> list[float]:
    """Return the first product's in a fresh process and at best, and a later product's."""
    first, later = (stages[stage] for stage in STAGES)
    return [first.first_seconds, first.seconds, later.seconds]


def best_runs(problem: Waves) -> list[Stages]:
    """Return NGSolve's and sixlr's. The machine's speed drifts, so they take turns."""
    runs: list[list[Stages]] = [[], []]
    start = time.monotonic()
    while len(runs[0]) < ROUNDS and time.monotonic() - start < LONGEST_SECONDS:
        for own, function in zip(runs, (run_ngsolve.waves, run_sixlr.waves), strict=True):
            own.append(measure.isolated(THREADS, function, problem))
    return [{stage: best([run[stage] for run in own]) for stage in STAGES} for own in runs]


def rows_of(title: str, points: int, theirs: Stages, ours: Stages) -> list[list[str]]:
    def cells(stages: Stages) -> list[str]:
        first, seconds = stages[STAGES[0]], map(duration, seconds_of(stages))
        return [*seconds, megabytes(first.peak_bytes), f"{first.error:.1e}"]

    gains = [times(a / b) for a, b in zip(seconds_of(theirs), seconds_of(ours), strict=True)]
    return [
        [title, f"{points:,}", "NGSolve", *cells(theirs), ""],
        ["", "", "sixlr", *cells(ours), "; ".join(gains)],
    ]


def growth(before: Stages, after: Stages) -> list[str]:
    ratios = [b / a for a, b in zip(seconds_of(before), seconds_of(after), strict=True)]
    ratios.append(after[STAGES[0]].peak_bytes / before[STAGES[0]].peak_bytes)
    return [*map(times, ratios), "", ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wavelengths", type=float, nargs="+", default=[10, 20, 40, 80])
    parser.add_argument("--mesh", type=Path, help="an OBJ file, which is refined for the waves")
    parser.add_argument("--mesh-wavelengths", type=float, default=40, help="along its length")
    options = parser.parse_args()
    try:
        peer = run_ngsolve.describe(threads="two threads")
    except Unavailable as reason:
        parser.error(f"NGSolve is needed, but {reason}")

    rows, results = [], []
    for across in options.wavelengths:
        points, k = measure.wave_sphere(across)
        results.append(best_runs(Waves(len(points), TOL, k)))
        rows += rows_of(f"Sphere, {across:g}", len(points), *results[-1])
    for k, name in enumerate(["NGSolve", "sixlr"] if len(results) > 1 else []):
        title = "" if k else "Growth over the last step"
        rows.append([title, "", name, *growth(results[-2][k], results[-1][k])])
    if options.mesh:
        along = options.mesh_wavelengths
        count = len(measure.wave_mesh(options.mesh, along))
        runs = best_runs(Waves(count, TOL, math.pi * along, options.mesh))
        rows += rows_of(f"{options.mesh.name}, {along:g}", count, *runs)
    titles = ["Object, wavelengths", "Points", "Library"]
    titles += ["First product", "The same, repeated", "Later product"]
    print(measure.hardware(), end="\n\n")
    print(measure.table([*titles, "Peak MB", "True error", "Speed-ups"], rows), end="\n\n")
    print(peer)


if __name__ == "__main__":
    main()
