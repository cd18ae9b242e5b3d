"""What the benchmarks share: point sets, timing, peak memory, true errors and tables.

Peak memory is read from Linux's /proc, and is left blank elsewhere.
"""

import ctypes
import math
import multiprocessing
import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

import sixlr

Array = NDArray[Any]
T = TypeVar("T")

PROBES = 8  # Random vectors per error estimate.
_EXACT_ENTRIES = 20_000_000  # Per error estimate: a fraction of a second for 1/r.
_FEWEST_ROWS = 512  # A few rows have ten times the usual error, so fewer give a noisy estimate.


def sphere(n: int, numbers: Array | None = None) -> Array:
    """Return n Fibonacci points of the unit sphere, or those of them with these numbers."""
    index = (np.arange(n) if numbers is None else numbers) + 0.5
    z, angle = 1 - 2 * index / n, math.pi * (1 + math.sqrt(5)) * index
    radius = np.sqrt(1 - z * z)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])


def filled_cube(n: int) -> Array:
    return np.random.default_rng(0).random((n, 3))


def square_grids(side: int) -> tuple[Array, Array]:
    """Return grids of side² points on [0,1]² and on [2,3]²."""
    line = np.linspace(0, 1, side)
    x = np.column_stack([np.repeat(line, side), np.tile(line, side)])
    return x, x + 2


def wave_sphere(wavelengths: float, at_least: int = 0) -> tuple[Array, float]:
    """Return a sphere so many wavelengths across, at 8 points per wavelength, and its k."""
    return sphere(max(at_least, round(math.pi * (8 * wavelengths) ** 2))), math.pi * wavelengths


def read_obj(path: Path) -> tuple[Array, list[list[int]]]:
    """Return the vertices and the faces of an OBJ file."""
    vertices: list[list[float]] = []
    faces = []
    for line in path.read_text(errors="replace").splitlines():
        kind, *fields = line.partition("#")[0].split() or [""]
        if kind == "v":
            vertices.append([float(field) for field in fields[:3]])
        elif kind == "f":  # Numbers count from 1, or back from the last vertex so far.
            numbers = [int(field.partition("/")[0]) for field in fields]
            faces.append([n - 1 if n > 0 else len(vertices) + n for n in numbers])
    if not faces:
        raise ValueError("the file has no faces")
    return np.array(vertices), faces


def wave_mesh(path: Path, wavelengths: float) -> Array:
    """Return points of an OBJ file's surface, scaled to a length of 2, at 8 or more a wavelength.

    They are the centroids of its triangles, halved until no edge is over a quarter wavelength.
    """
    vertices, faces = read_obj(path)
    vertices *= 2 / np.ptp(vertices, axis=0).max()
    corners = vertices[[(f[0], f[k], f[k + 1]) for f in faces for k in range(1, len(f) - 1)]]
    centroids = []
    while len(corners):
        edges = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=2)
        is_long = edges.max(axis=1) > 0.5 / wavelengths
        centroids.append(corners[~is_long].mean(axis=1))
        turns = (edges[is_long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners[is_long], turns[:, :, None], 1).swapaxes(0, 1)
        corners = np.concatenate([np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)])
    return np.unique(np.concatenate(centroids), axis=0)


def gaussian(*shape: int) -> Array:
    """Return standard normal numbers, the same in every process, in column-major order."""
    return np.random.default_rng(1).standard_normal(shape[::-1]).T


@dataclass
class Measurement:
    """The cost and the accuracy of one piece of work. NaN stands for not measured."""

    seconds: float
    cpu_seconds: float
    """Summed over the threads, in the fastest run."""
    peak_bytes: float
    """How far the first run raised the resident memory; the inputs are there before it."""
    held_bytes: float = math.nan
    error: float = math.nan
    first_seconds: float = math.nan


def _status_bytes(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return 1024.0 * int(found[1]) if found else math.nan


def reset_peak() -> float:
    """Restart the high-water mark of resident memory, and return it."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)  # Reusing freed pages would hide part of the peak.
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return math.nan
    return _status_bytes("VmRSS")


def peak_bytes() -> float:
    return _status_bytes("VmHWM")


def best_of(work: Callable[[], T], at_most: int = 30) -> tuple[T, Measurement]:
    """Return the work's result and its fastest run.

    It repeats for a second and at least three times; twice if that takes six seconds, and once if
    that takes forty. A result is freed before the next run, off the clock.
    """
    resident, peak = reset_peak(), math.nan
    runs: list[tuple[float, float]] = []
    while True:
        cpu, start = time.process_time(), time.perf_counter()
        result = work()
        runs.append((time.perf_counter() - start, time.process_time() - cpu))
        if len(runs) == 1 and not math.isnan(resident):
            peak = max(peak_bytes() - resident, 0)
        spent = sum(seconds for seconds, _ in runs)
        if len(runs) == at_most or spent > {1: 40, 2: 6}.get(len(runs), 1):
            return result, Measurement(*min(runs), peak, first_seconds=runs[0][0])
        del result


class Failed(Exception):
    """A measurement raised an exception, or its process died."""


def _call(function: Callable[..., T], *arguments: object) -> T:
    try:
        return function(*arguments)
    except Exception as error:  # Not every exception survives pickling.
        raise Failed(f"{type(error).__name__}: {error}") from error


def isolated(threads: int, function: Callable[..., T], *arguments: object) -> T:
    """Call a module-level function in a fresh process, with OpenMP on `threads` and BLAS on one."""
    os.environ.update(OMP_NUM_THREADS=str(threads), OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            return pool.submit(_call, function, *arguments).result()
        except BrokenProcessPool as error:
            raise Failed("the process died") from error


def exact_block(x: Array, y: Array, wavenumber: float | None = None) -> Array:
    """Return 1/r, or exp(ikr)/(4πr), and 0 where r = 0, without any of sixlr's code."""
    r = cdist(x, y)
    inverse: Array = np.divide(1, r, out=np.zeros_like(r), where=r > 0)
    if wavenumber is None:
        return inverse
    waves: Array = np.exp(1j * wavenumber * r) * (inverse / (4 * math.pi))
    return waves


def matern_block(x: Array, y: Array, length: float) -> Array:
    """Return the Matérn 3/2 covariance, likewise."""
    s = math.sqrt(3) / length * cdist(x, y)
    values: Array = (1 + s) * np.exp(-s)
    return values


def _exact_products(
    x: Array, y: Array, vectors: Array, exact: Callable[[Array, Array], Array] = exact_block
) -> tuple[Array, Array, float]:
    """Return some random rows' numbers, their exact products, and their Frobenius norm."""
    count = min(len(x), max(_FEWEST_ROWS, _EXACT_ENTRIES // len(y)))
    rows = np.random.default_rng(2).choice(len(x), count, replace=False)
    products, squares = [], 0.0
    for part in np.array_split(rows, math.ceil(count / 16)):
        block = exact(x[part], y)
        products.append(block @ vectors)
        squares += float(np.linalg.norm(block)) ** 2
    return rows, np.concatenate(products), math.sqrt(squares)


def product_error(
    product: Array,
    x: Array,
    y: Array,
    vectors: Array,
    wavenumber: float | None = None,
    length: float | None = None,
) -> float:
    """Estimate ‖K - F‖ / ‖K‖ on exact rows, given the product of F with `gaussian` vectors.

    For such a vector v, the mean of ‖E v‖² is the squared Frobenius norm of E. With a `length`,
    K is `matern_block`.
    """
    block = partial(exact_block, wavenumber=wavenumber)
    if length is not None:
        block = partial(matern_block, length=length)
    rows, exact, norm = _exact_products(x, y, vectors, block)
    probes = vectors.size // len(y)
    return float(np.linalg.norm(product[rows] - exact)) / (norm * math.sqrt(probes))


def gradient_error(gradient: Array, x: Array, charges: Array) -> float:
    """Return the relative error in the gradient of the potential of 1/r, on 256 of the points."""
    rows = np.random.default_rng(0).choice(len(x), 256, replace=False)
    exact = np.array([(charges * exact_block(x[[i]], x)[0] ** 3) @ (x - x[i]) for i in rows])
    return float(np.linalg.norm(gradient[rows] - exact) / np.linalg.norm(exact))


def operator_error(
    apply: Callable[[Array], Array], x: Array, y: Array, wavenumber: float | None = None
) -> float:
    """Return the `product_error` of the matrix that `apply` multiplies by."""
    vectors = gaussian(len(y), PROBES)
    return product_error(apply(vectors), x, y, vectors, wavenumber)


def residual(solution: Array, x: Array, diagonal: float, b: Array) -> float:
    """Estimate ‖b - (K + diagonal I) solution‖ / ‖b‖ on exact rows of 1/r."""
    rows, exact, _ = _exact_products(x, x, solution)
    missed = b[rows] - exact - diagonal * solution[rows]
    return float(np.linalg.norm(missed) / np.linalg.norm(b[rows]))


def _three_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    return f"{_three_digits(seconds * 1e3)} ms" if seconds < 1 else f"{_three_digits(seconds)} s"


def megabytes(size: float) -> str:
    return "" if math.isnan(size) else f"{size / 1e6:,.{0 if size >= 1e8 else 1}f}"


def times(ratio: float) -> str:
    return "" if math.isnan(ratio) else f"{_three_digits(ratio)}×"


def table_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def table_header(*titles: str) -> str:
    return f"{table_row(titles)}\n|{'---|' * len(titles)}"


def table(titles: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    return "\n".join([table_header(*titles), *map(table_row, rows)])


def hardware() -> str:
    """Return a sentence on the machine and on sixlr's build."""
    processor = platform.machine()
    with suppress(OSError):
        fields = dict(re.findall(r"(.+?)\s*: (.*)", Path("/proc/cpuinfo").read_text()))
        if "model name" in fields:
            processor = fields["model name"]
        if "cpu family" in fields:  # Virtual machines often blur the name.
            processor += f" (family {fields['cpu family']}, model {fields['model']})"
    config = sixlr.show_config()
    return (
        f"{processor}, {os.cpu_count()} logical cores, {platform.system()}; "
        f"sixlr {config['version']} on its {config['isa']} path, built by {config['compiler']}."
    )
