"""sixlr beside its peers, one after the other: prints a table, and can plot it.

Run: python benchmarks/compare.py

A peer that is missing is skipped, with a note. On Debian, these bring them all:
apt-get install g++ libhmat-oss-dev libopenblas0; pip install fmm3dpy george ngsolve matplotlib
"""

import argparse
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import measure
from peers import (
    native,
    report,
    run_fmm3d,
    run_hmat,
    run_likelihood,
    run_ngsolve,
    run_scipy,
    run_sixlr,
)
from peers.problems import (
    MANY_VECTORS,
    Block,
    Cube,
    Forces,
    GridBlock,
    Likelihood,
    Problem,
    Sphere,
    Stages,
    System,
    Unavailable,
    Waves,
)

import sixlr

HMAT, FMM, SCIPY, SIXLR, SIXLR_CPP = "hmat-oss", "fmm3dpy", "SciPy", "sixlr", "sixlr from C++"
GEORGE, DENSE, NGSOLVE = "george", "Dense Cholesky", "NGSolve"
PER_CLUSTER = "sixlr, no shared skeletons"
DESCRIPTIONS = {
    FMM: run_fmm3d.describe,
    NGSOLVE: run_ngsolve.describe,
    SCIPY: run_scipy.describe,
    GEORGE: run_likelihood.describe_george,
    DENSE: run_likelihood.describe_cholesky,
}
MATCHING_TRIES = 6
LONGEST_ROW_SECONDS = 45  # After this, no further round starts.


@dataclass(frozen=True)
class Runner:
    """function(problem, *arguments) measures a library. A compiled one is also given its driver."""

    library: str
    function: Callable[..., Stages]
    arguments: tuple[object, ...] = ()


@dataclass(frozen=True)
class Row:
    title: str
    problem: Problem
    stage: str
    ours: Runner
    peer: Runner
    is_matched: bool = True
    """Whether sixlr's tol is set so that its true error is the peer's."""


def all_rows(quick: bool) -> dict[str, Row]:
    side, n, count, unknowns, dense = (
        (100, 10_000, 100, 3_000, 500) if quick else (316, 100_000, 1_000, 20_000, 3_000)
    )
    sphere, system = Sphere(n, 1e-6), System(unknowns, 1e-6)

    block, aca = Runner(SIXLR, run_sixlr.block), Runner(HMAT, native.run_blocks)
    loop, decomposition = Runner(SIXLR_CPP, native.run_blocks), Runner(SCIPY, run_scipy.block)
    whole = Runner(SIXLR, run_sixlr.whole), Runner(HMAT, run_hmat.whole)
    iterative, direct = (
        (Runner(SIXLR, run_sixlr.system, (flag,)), Runner(HMAT, run_hmat.system, (flag,)))
        for flag in (False, True)
    )
    helmholtz = Runner(SIXLR, run_sixlr.waves), Runner(NGSOLVE, run_ngsolve.waves)

    on_sphere = f"Sphere of {n:,}"
    to_solution = f"Sphere of {unknowns:,}, diagonal 4√N: points to solution"
    in_loop = f"{count:,} blocks of 200 a side in a C++ loop"
    observed = 1000 if quick else 7000
    likelihoods = {
        f"likelihood-{dim}d-{run.__name__}": Row(
            f"Log-likelihood of {observed:,} points in {dim}D",
            Likelihood(observed, 1e-6, dim),
            "likelihood",
            Runner(SIXLR, run_likelihood.ours),
            Runner(library, run),
            is_matched=False,
        )
        for dim in (1, 2, 3)
        for library, run in [(GEORGE, run_likelihood.hodlr), (DENSE, run_likelihood.cholesky)]
        if dim < 3 or library == DENSE  # In 3D, sixlr's own factors are dense.
    }
    shared, multipoles = Runner(SIXLR, run_sixlr.cube), Runner(FMM, run_fmm3d.cube)
    unshared = Runner(PER_CLUSTER, run_sixlr.cube, (1 / 0.55,))
    first_and_later = [
        ("", "build and product", "first product"),
        ("-product", "later product", "product"),
    ]
    cubes = {
        f"{name}{suffix}": Row(f"{title} of {n:,}: {work}", problem, stage, shared, peer)
        for name, title, problem, peer in [
            ("cube", "Cube", Cube(n, 1e-3), multipoles),
            ("tight-cube", "Cube", Cube(n, 1e-6), multipoles),
            ("matern", "Matérn 3/2 of length 0.1, cube", Cube(n, 2e-5, 0.1), unshared),
        ]
        for suffix, work, stage in first_and_later
    }
    waves = {}
    for name, across in [("helmholtz", 3 if quick else 10), ("short-waves", 4 if quick else 20)]:
        points, wavenumber = measure.wave_sphere(across)
        title = f"Helmholtz, sphere of {len(points):,}, {across} wavelengths"
        for suffix, work, stage in first_and_later:
            problem = Waves(len(points), 1e-4, wavenumber)
            waves[name + suffix] = Row(f"{title}: {work}", problem, stage, *helmholtz)
    return {
        "grids": Row(f"Block: grids of {side}²", GridBlock(side**2, 1e-8), "build", block, aca),
        "cubes": Row(f"Block: cubes of {n:,}", Block(n, 1e-6), "build", block, aca),
        "small-blocks": Row(in_loop, Block(200, 1e-4, count), "build", loop, aca, False),
        "small-blocks-met": Row(
            "The same, with ACA tightened until it meets tol",
            Block(200, 1e-4, count),
            "build",
            loop,
            Runner(HMAT, native.run_blocks_to_tolerance),
            is_matched=False,
        ),
        "build": Row(f"{on_sphere}: build", sphere, "build", *whole),
        "product": Row(f"{on_sphere}: product", sphere, "product", *whole),
        "tight-build": Row(f"{on_sphere}: build", Sphere(n, 1e-9), "build", *whole),
        **cubes,
        "forces": Row(
            f"Cube of {n:,}: potentials and gradients",
            Forces(n, 1e-6),
            "first product",
            Runner(SIXLR, run_sixlr.forces),
            Runner(FMM, run_fmm3d.forces),
        ),
        "solve": Row(f"{to_solution} by iteration", system, "solution", *iterative),
        "factorize": Row(f"{to_solution} by factors", system, "solution", *direct),
        **waves,
        "interpolative": Row(
            f"Block: cubes of {dense:,}", Block(dense, 1e-6), "build", block, decomposition
        ),
        "vectors": Row(f"{on_sphere}: {MANY_VECTORS} vectors", sphere, "products", *whole),
        **likelihoods,
    }


class Comparison:
    """Prepares each library once, and shares a problem's runs among the rows that read them."""

    def __init__(self, directory: Path, library: Path, include: Path, rounds: int) -> None:
        self._rounds = rounds
        self.notes: list[str] = []
        self.failed = False
        self._directory, self._library, self._include = directory, library, include
        self._drivers: dict[str, tuple[Path, ...] | None] = {}
        self._runs: dict[tuple[Runner, Problem, int], Stages] = {}
        self._matched: dict[tuple[Runner, Runner, Problem], float | None] = {}

    def result(self, row: Row) -> report.Result:
        counts = (1,) if row.ours.library == SIXLR_CPP else (1, 2)
        key = row.ours, row.peer, row.problem
        is_fresh = key not in self._matched
        if is_fresh:
            self._matched[key] = self._match(row) if row.is_matched else None
        matched = self._matched[key]
        own = replace(row.problem, tol=matched or row.problem.tol)
        entrants = [(row.peer, row.problem, 1), *((row.ours, own, n) for n in counts)]
        # The machine's speed drifts, so the libraries take turns, and each keeps its best.
        start = time.monotonic()
        for _ in range(self._rounds * is_fresh):
            for entrant in entrants:
                self._measure(row.title, *entrant)
            if self.failed or time.monotonic() - start > LONGEST_ROW_SECONDS:
                break
        peer, *costs = (self._runs.get(entrant, {}).get(row.stage) for entrant in entrants)
        ours = {n: cost for n, cost in zip(counts, costs, strict=True) if cost}
        return report.Result(row.title, row.problem.tol, row.peer.library, peer, ours, matched)

    def _match(self, row: Row) -> float | None:
        """Return the loosest tol found at which sixlr's true error is at most the peer's."""

        def error(runner: Runner, tol: float) -> float:
            problem = replace(row.problem, tol=tol)
            self._measure(row.title, runner, problem, 1)
            cost = self._runs.get((runner, problem, 1), {}).get(row.stage)
            return cost.error if cost else math.nan

        goal, tol = error(row.peer, row.problem.tol), row.problem.tol
        met, missed = 0.0, math.inf
        for _ in range(MATCHING_TRIES if goal > 0 else 0):
            share = error(row.ours, tol) / goal
            met, missed = (tol, missed) if share <= 1 else (met, tol)
            if not share > 0 or 0.85 < share <= 1 or missed < 1.2 * met:
                break
            tol = math.sqrt(met * missed) if met and missed < math.inf else 0.9 * tol / share
            tol = float(f"{min(tol, 1e-2):.1e}")
        return met or None

    def _prepare(self, library: str) -> tuple[Path, ...]:
        """Note a peer's settings, and return the library's driver, if it has one."""
        if library == HMAT:
            driver = native.compile_driver("hmat_driver", self._directory, "-lhmat")
            self.notes.append(measure.isolated(1, run_hmat.describe, driver))
            return (driver,)
        if library == SIXLR_CPP:
            if not self._library.is_file():
                raise Unavailable(f"{self._library.name} was not found; see --library")
            link = [f"-I{self._include}", str(self._library), "-pthread", "-ldl"]
            link += ["-fopenmp"] if sixlr.show_config()["openmp"] else []
            return (native.compile_driver("sixlr_driver", self._directory, *link),)
        if library in DESCRIPTIONS:
            self.notes.append(DESCRIPTIONS[library]())
        return ()

    def _driver(self, library: str) -> tuple[Path, ...] | None:
        if library not in self._drivers:
            try:
                self._drivers[library] = self._prepare(library)
            except (Unavailable, measure.Failed) as reason:
                self._drivers[library] = None
                self.notes.append(f"Skipped {library}: {reason}.")
        return self._drivers[library]

    def _measure(self, title: str, runner: Runner, problem: Problem, threads: int) -> None:
        driver = self._driver(runner.library)
        if driver is None:
            return
        name = f"{title} ({runner.library}, threads: {threads})"
        print(name, file=sys.stderr)
        best = self._runs.setdefault((runner, problem, threads), {})
        arguments = problem, *runner.arguments, *driver
        try:
            stages = measure.isolated(threads, runner.function, *arguments)
        except measure.Failed as failure:
            self.failed = True
            self.notes.append(f"**Failed:** {name}: {failure}")
            return
        for stage, cost in stages.items():
            best[stage] = min(best.get(stage, cost), cost, key=lambda run: run.seconds)


def parse_options() -> argparse.Namespace:
    names = list(all_rows(quick=True))
    installed = Path(sixlr.cmake_dir()).parents[1]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--picture", type=Path, metavar="PNG", help="plot the speed-ups here")
    add("--only", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    add("--quick", action="store_true", help="small sizes, to see that everything runs")
    add("--library", type=Path, default=installed / "libsixlr.a", help="sixlr's static library")
    add("--include", type=Path, default=installed.parent / "include", help="and its headers")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    rows = [row for name, row in all_rows(options.quick).items() if name in options.only]
    with TemporaryDirectory() as directory:
        rounds = 1 if options.quick else 4
        comparison = Comparison(Path(directory), options.library, options.include, rounds)
        results = [comparison.result(row) for row in rows]

    compared = [result for result in results if result.peer and 1 in result.ours]
    print(report.markdown(results, comparison.notes), end="")
    if options.picture and compared:
        report.plot(compared, options.picture)
    sys.exit(1 if comparison.failed else 0)


if __name__ == "__main__":
    main()
