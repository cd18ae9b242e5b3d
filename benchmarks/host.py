"""A BEM host that uses ACA today, with hmat-oss and with sixlr in its place. All timed work is C++.

Run: python benchmarks/host.py [--mesh MESH.obj]
One case: python benchmarks/host.py --leaf 50 --tol 1e-4 --kernel laplace --entries galerkin --cases
Time against a block's side: python benchmarks/host.py --sides sides.png

It needs Linux. On Debian: apt-get install g++ libhmat-oss-dev libopenblas0
"""

import argparse
import csv
import hashlib
import itertools
import math
import os
import shlex
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import measure
import numpy as np
from measure import Array, duration, megabytes, times
from peers.native import FLAGS
from scipy.spatial import ConvexHull

import sixlr

Record = dict[str, float]

SOURCES = Path(__file__).resolve().with_suffix("")
CONTESTANTS = {
    "aca": "ACA",
    "aca-tight": "ACA, tightened",
    "aca-plus": "ACA+",
    "aca-plus-tight": "ACA+, tightened",
    "aca-svd": "ACA, recompressed",
    "aca-svd-tight": "ACA, recompressed and tightened",
    "entries": "sixlr, `Entries`",
    "quadrature": "sixlr, `Quadrature`",
    "pointwise": "sixlr, `Quadrature` and `pointwise`",
    "whole-aca": "Whole matrix: ACA",
    "whole-entries": "Whole matrix: sixlr, `Entries`",
    "whole-entries-equal": "Whole matrix: sixlr, `Entries`, at ACA's error",
    "whole-quadrature": "Whole matrix: sixlr, `Quadrature`",
}
ENTRIES = {"points": "Centroids", "galerkin": "Galerkin", "scalar": "Galerkin by scalar loops"}
KERNELS = ["laplace", "helmholtz"]
GALERKIN_ONLY = {"quadrature", "pointwise", "whole-quadrature"}
ON_REQUEST = {"aca-plus", "aca-plus-tight", "aca-svd", "aca-svd-tight"}
CURVES = {"aca": "hmat-oss, ACA", "entries": "sixlr, Entries", "built-in": "sixlr, built-in kernel"}
SIDES = [10, 13, 16, 20, 25, 32, 40, 50, 64, 80, 100, 128, 160, 200, 201, 225, 256, 257, 280, 310]
SIDES += [340, 370, 400, 450, 500, 512, 513, 640, 800, 1000, 1250, 1600, 2000]

METHOD = """\
The tree is hmat-oss's: median bisection, with a block far if its smaller diameter is at most
twice its gap. Both libraries take the lower triangle of the symmetric matrix, and call the same
entry function, which is vectorised unless said otherwise. ACA is hmat-oss's partial pivoting on
blocks of every size, without its recompression; tightened, its tolerance is halved until no
checked block is over tol. sixlr's blocks come from a `BlockCompressor`. Its times include
making that, its check, and writing the factors. Entries of centroids are declared `cheap`. A
whole matrix includes its tree and its near field, by the same rule, and is compared with ACA's
whole matrix; sixlr picks its own leaves, and the error is that of 32 seeded columns. At ACA's
error, sixlr's tol is raised in steps of √2 for as long as its error is no larger. A time is
the least CPU time on one thread, of runs that take turns. Ratios are to ACA, so less is better.
Entries count kernel values, 36 to a Galerkin entry."""


class Failed(Exception):
    """The C++ program did not compile, or did not finish."""


def execute(command: list[str], given: bytes = b"") -> str:
    """Return what a command prints. OpenMP and BLAS get one thread."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    try:
        done = subprocess.run(command, input=given, capture_output=True, env=os.environ | threads)
    except OSError as error:
        raise Failed(error) from error
    if done.returncode:
        raise Failed(done.stderr.decode().strip() or f"exit status {done.returncode}")
    return done.stdout.decode()


def compile_host(options: argparse.Namespace, directory: Path) -> Path:
    """Return the program, linked afresh. An object file is reused while its inputs are the same."""
    compiler = [*shlex.split(os.environ.get("CXX", "c++")), "-std=c++17", *FLAGS]
    compiler.append("-fcx-limited-range")  # Or complex products in the checks are not vectorised.
    headers = sorted([*SOURCES.glob("*.hpp"), *options.include.glob("sixlr/*.*")])
    shared = shlex.join(compiler).encode() + b"".join(path.read_bytes() for path in headers)
    options.cache.mkdir(parents=True, exist_ok=True)
    objects = []
    for source in sorted(SOURCES.glob("*.cpp")):
        digest = hashlib.sha256(shared + source.read_bytes()).hexdigest()[:16]
        target = options.cache / f"{source.stem}-{digest}.o"
        if not target.exists():
            print(f"Compiling {source.name}", file=sys.stderr)
            unfinished = target.with_suffix(f".{os.getpid()}")
            execute([*compiler, f"-I{options.include}", "-c", str(source), "-o", str(unfinished)])
            unfinished.replace(target)
        objects.append(str(target))
    link = [str(options.library), "-lhmat", "-pthread", "-ldl"]
    link += ["-fopenmp"] if sixlr.show_config()["openmp"] else []
    execute([*compiler, *objects, *link, "-o", str(directory / "host")])
    return directory / "host"


def run(program: Path, *arguments: object, given: bytes = b"") -> list[tuple[str, Record]]:
    """Return the name and the numbers of each row that the program prints."""
    lines = execute([str(program), *map(str, arguments)], given).splitlines()
    rows = csv.DictReader(lines, delimiter="\t")
    return [(row.pop("name"), {key: float(cell) for key, cell in row.items()}) for row in rows]


def sphere(count: int) -> Array:
    """Return the corners of `count` triangles on the unit sphere, for an even count."""
    vertices = measure.sphere(count // 2 + 2)
    corners: Array = vertices[ConvexHull(vertices).simplices]
    return corners


def triangles_in(path: Path) -> Array:
    """Return the corners of an OBJ file's triangles. Larger faces are cut into fans."""
    vertices, faces = measure.read_obj(path)
    fans = [(first, *edge) for first, *rest in faces for edge in itertools.pairwise(rest)]
    corners: Array = vertices[np.array(fans)]
    return corners


def mix_row(name: str, records: dict[str, Record], tol: float) -> list[str]:
    record, whole = records[name], name.startswith("whole")

    def ratio(key: str, peer: str) -> str:
        return times(record[key] / records[peer][key]) if peer in records else ""

    title, aca = CONTESTANTS[name], "whole-aca" if whole else "aca"
    if name.endswith("tight"):
        title += f" to tol / {tol / record['asked']:,.0f}"
    return [
        title,
        duration(record["seconds"]),
        ratio("seconds", aca),
        "" if whole else ratio("seconds", "aca-tight"),
        ratio("evaluations", aca),
        megabytes(record["bytes"]),
        "" if whole else f"{record['over']:,.0f}",
        f"{record['worst'] / tol:,.2f}",
    ]


def mix_table(records: dict[str, Record], tol: float) -> str:
    first = next(iter(records.values()))  # Far blocks come before whole matrices.
    notes = [f"Runs of each: {first['runs']:.0f}."]
    if not next(iter(records)).startswith("whole"):
        notes.append(f"Far blocks: {first['far']:,.0f}.")
        for step, part in [("Timed", "blocks"), ("Checked", "checked")]:
            sample = f"**a seeded sample of {first[part]:,.0f}**"
            notes.append(f"{step}: {sample if first[part] < first['far'] else 'all'}.")
    titles = ["Method", "Time", "Over ACA", "Over tightened", "Entries over ACA", "Held MB"]
    titles += ["Blocks over tol", "Worst error / tol"]
    rows = [mix_row(name, records, tol) for name in records]
    return f"{' '.join(notes)}\n\n{measure.table(titles, rows)}"


def print_mix(program: Path, corners: Array, options: argparse.Namespace) -> bool:
    """Return whether all cases ran."""
    across = float(np.ptp(corners.reshape(-1, 3), axis=0).max())
    wavenumbers = {"laplace": 0, "helmholtz": 2 * math.pi * options.wavelengths / across}
    kernels = {"laplace": "Laplace", "helmholtz": f"Helmholtz, {options.wavelengths:g} wavelengths"}
    print(f"{options.mesh.name if options.mesh else 'Sphere'}, {len(corners):,} triangles.")
    show = print if options.cases else lambda _: None
    show(f"\n{METHOD}")
    succeeded, results = True, defaultdict(list)
    cases = itertools.product(options.entries, options.kernel, options.leaf, options.tol)
    for entries, kernel, leaf, tol in cases:
        names = [name for name in CONTESTANTS if name in options.only]
        names = [name for name in names if entries != "points" or name not in GALERKIN_ONLY]
        if not names:
            continue
        title = f"{ENTRIES[entries]}, {kernels[kernel]}, leaves of {leaf}, tol {tol:.0e}"
        case = entries, leaf, tol, wavenumbers[kernel], options.share
        effort = options.rounds or 1, options.seconds
        try:
            records = dict(run(program, "mix", *case, *effort, *names, given=corners.tobytes()))
            results[entries].append((kernel, tol, records))
            show(f"\n### {title}\n\n{mix_table(records, tol)}")
        except Failed as failure:
            print(f"\n**Failed:** {title}: {failure}", flush=True)
            succeeded = False
    print(f"\n{summary(results, [name for name in CONTESTANTS if name in options.only])}")
    return succeeded


def summary(
    results: dict[str, list[tuple[str, float, dict[str, Record]]]], names: list[str]
) -> str:
    """Ranges over the leaves and the tolerances. Times are for each kernel in turn."""

    def span(ratios: list[float]) -> str:
        ends = (min(ratios), max(ratios)) if ratios else ()
        return "–".join(dict.fromkeys(f"{end:.2g}" for end in ends))

    rows = []
    for name in names:
        aca = "whole-aca" if name.startswith("whole") else "aca"

        def over_aca(
            key: str, entries: str, kernel: str = "", pair: tuple[str, str] = (name, aca)
        ) -> list[float]:
            found = [r for k, _, r in results[entries] if kernel in k and r.keys() >= set(pair)]
            return [r[pair[0]][key] / r[pair[1]][key] for r in found]

        seconds = [
            "; ".join(filter(None, (span(over_aca("seconds", e, k)) for k in KERNELS)))
            for e in results
        ]
        sizes = [
            span([v for e in results for v in over_aca(key, e)]) for key in ("evaluations", "bytes")
        ]
        worst = [r[name]["worst"] / tol for e in results for _, tol, r in results[e] if name in r]
        rows.append([CONTESTANTS[name], *seconds, *sizes, f"{max(worst, default=math.nan):.2f}"])
    titles = ["Over ACA", *(f"Time: {ENTRIES[entries]}" for entries in results)]
    return measure.table([*titles, "Kernel values", "Memory", "Worst error / tol"], rows)


def largest_steps(seconds: Array) -> list[str]:
    """Describe the largest rise beyond proportion to the side, and the largest fall.

    `seconds` has a row per round. Neighbours in a round meet the same load, unlike their best runs.
    """
    change = np.median(seconds[:, 1:] / seconds[:, :-1], axis=0)
    rise = change * SIDES[:-1] / SIDES[1:]
    return [
        f"{steps[i]:.2f}× from {SIDES[i]:,} to {SIDES[i + 1]:,}" if steps[i] > 1 else "none"
        for steps in (rise, 1 / change)
        for i in [int(steps.argmax())]
    ]


def plot_sides(curves: dict[float, dict[str, Array]], path: Path) -> None:
    from matplotlib.figure import Figure  # Only this plot needs it.

    figure = Figure(figsize=(5 * len(curves), 3.8), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for axes, (tol, by_name) in zip(panels, curves.items(), strict=True):
        for name, seconds in by_name.items():
            axes.loglog(SIDES, 1e6 * seconds, "o-", ms=3, label=CURVES[name])
        axes.set(xlabel="Points a side", title=f"$1/r$, tolerance {tol:.0e}")
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    panels[0].set(ylabel="CPU time per block (µs)")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def print_sides(program: Path, options: argparse.Namespace) -> None:
    rounds = options.rounds or 25
    print("A time is the mean over 16 pairs of curved unit patches, with gaps from 1 to 2, in the")
    print(f"best of {rounds} runs. ACA has no recompression; sixlr's times include its factors.")
    print("A step between neighbouring sides is the median of their ratio over the runs.")
    curves = {}
    for tol in options.tol:
        records = run(program, "sides", tol, rounds, *SIDES)
        runs = {
            name: np.reshape([row["seconds"] for who, row in records if who == name], (rounds, -1))
            for name in CURVES
        }
        curves[tol] = {name: seconds.min(axis=0) for name, seconds in runs.items()}
        cells = [[f"{1e6 * t:,.1f}" for t in seconds] for seconds in curves[tol].values()]
        if options.cases:
            rows = zip(map(str, SIDES), *cells, strict=True)
            print(f"\n{measure.table(['Side, and µs per block', *CURVES.values()], rows)}")
        steps = [[CURVES[name], *largest_steps(seconds)] for name, seconds in runs.items()]
        titles = [f"At tol {tol:.0e}", "Largest rise in time per point", "Largest fall in time"]
        print(f"\n{measure.table(titles, steps)}", flush=True)
    plot_sides(curves, options.sides)


def parse_options() -> tuple[argparse.Namespace, Array]:
    """Return the options and the mesh's corners."""
    installed = Path(sixlr.cmake_dir()).parents[1]
    kernels, entries = KERNELS, list(ENTRIES)
    usual = [name for name in CONTESTANTS if name not in ON_REQUEST]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--mesh", type=Path, metavar="OBJ", help="in place of the sphere")
    add("--triangles", type=int, default=5120, help="of the sphere")
    add("--leaf", type=int, nargs="+", default=[10, 50], help="the most triangles in a leaf")
    add("--tol", type=float, nargs="+", default=[1e-4, 1e-6])
    add("--kernel", nargs="+", choices=kernels, default=kernels)
    add("--entries", nargs="+", choices=entries, default=entries)
    add("--wavelengths", type=float, default=3, help="along the longest side of the mesh's box")
    add("--only", nargs="+", choices=CONTESTANTS, default=usual, help="the contestants")
    add("--cases", action="store_true", help="print the method, and a table for each case")
    add("--peers", action="store_true", help="add ACA+, and ACA with recompression")
    add("--share", type=float, default=1, help="take a seeded sample of the far blocks")
    add("--rounds", type=int, help="the least runs of each (default: 1, and 25 for --sides)")
    add("--seconds", type=float, default=4, help="more rounds run while they fit in this, per case")
    add("--sides", type=Path, metavar="PNG", help="time single blocks instead, and plot them here")
    add("--library", type=Path, default=installed / "libsixlr.a", help="sixlr's static library")
    add("--include", type=Path, default=installed.parent / "include", help="and its headers")
    add("--cache", type=Path, default=SOURCES.parents[1] / "build" / "host", help="for .o files")
    options = parser.parse_args()
    if options.peers:
        options.only = [*options.only, *ON_REQUEST]
    if min(options.triangles, *options.leaf) < 4:
        parser.error("--triangles and --leaf must be at least 4")
    if not all(0 < value <= 1 for value in [*options.tol, options.share]):
        parser.error("--tol and --share must be between 0 and 1")
    if not options.wavelengths > 0 or (options.rounds is not None and options.rounds < 1):
        parser.error("--wavelengths and --rounds must be positive")
    try:
        return options, triangles_in(options.mesh) if options.mesh else sphere(options.triangles)
    except (OSError, ValueError, IndexError) as error:
        parser.error(f"cannot read {options.mesh}: {error}")


def main() -> None:
    options, corners = parse_options()
    with TemporaryDirectory() as directory:
        try:
            program = compile_host(options, Path(directory))
            print(f"{measure.hardware()}\n")
            if options.sides:
                print_sides(program, options)
            elif not print_mix(program, corners, options):
                sys.exit(1)
        except Failed as failure:
            sys.exit(str(failure))


if __name__ == "__main__":
    main()
