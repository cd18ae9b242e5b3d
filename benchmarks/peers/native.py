"""Compiles the C++ drivers, and measures them through the interface of driver.hpp."""

import ctypes
import os
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path

import measure
import numpy as np
from measure import Array

from peers.problems import Block, Stages, Unavailable

# Compiled peers get the vector instructions that sixlr has.
_TARGET = "-march=x86-64-v3" if os.environ.get("SIXLR_ISA") == "avx2" else "-march=native"
# Without the last two, square roots and selections are not vectorised.
FLAGS = ["-O3", _TARGET, "-fno-math-errno", "-fno-trapping-math"]


def compile_driver(name: str, directory: Path, *arguments: str) -> Path:
    """Return the shared library made from `name`.cpp by $CXX."""
    source, library = Path(__file__).with_name(f"{name}.cpp"), directory / f"{name}.so"
    compiler = [*shlex.split(os.environ.get("CXX", "c++")), "-std=c++17", "-shared", "-fPIC"]
    command = [*compiler, *FLAGS, str(source), *arguments, "-o", str(library)]
    try:
        subprocess.run(command, check=True, capture_output=True, text=True)
    except FileNotFoundError as error:
        raise Unavailable(f"there is no compiler named {compiler[0]}") from error
    except subprocess.CalledProcessError as error:
        cause = next((line for line in error.stderr.splitlines() if "error" in line), error.stderr)
        raise Unavailable(f"{source.name} does not compile: {cause}") from error
    return library


def pointer(array: Array) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


class Matrices:
    """Owns the square matrices that one of a driver's `compress` functions returns."""

    def __init__(self, driver: ctypes.CDLL, function: str, *arguments: object) -> None:
        driver.held_bytes.restype = ctypes.c_int64
        compress = getattr(driver, function)
        compress.restype = ctypes.c_void_p
        self._driver = driver
        self.handle = ctypes.c_void_p(compress(*arguments))

    def __del__(self) -> None:
        self._driver.release(self.handle)

    @property
    def nbytes(self) -> int:
        return int(self._driver.held_bytes(self.handle))

    def multiply(self, vectors: Array, index: int = 0) -> Array:
        vectors = np.asfortranarray(vectors)
        out = np.zeros(vectors.shape, order="F")
        columns = vectors.size // len(vectors)
        self._driver.multiply(self.handle, index, pointer(vectors), pointer(out), columns)
        return out


def _worst_error(blocks: Matrices, problem: Block, x: Array, y: Array) -> float:
    """Return the largest relative Frobenius error, from every entry of every block."""
    errors, identity = [], np.eye(problem.n, order="F")
    for index in range(problem.count):
        part = slice(index * problem.n, (index + 1) * problem.n)
        exact = measure.exact_block(x[part], y[part])
        missed = blocks.multiply(identity, index) - exact
        errors.append(np.linalg.norm(missed) / np.linalg.norm(exact))
    return float(np.max(errors))


def run_blocks_to_tolerance(problem: Block, library: Path) -> Stages:
    """Ask for half as much error, again and again, until the true error is within the tolerance."""
    asked = problem
    while (stages := run_blocks(asked, library))["build"].error > problem.tol:
        asked = replace(asked, tol=asked.tol / 2)
    return stages


def run_blocks(problem: Block, library: Path) -> Stages:
    x, y = problem.points()
    driver = ctypes.CDLL(str(library))
    shape = problem.count, problem.n, x.shape[1]
    arguments = pointer(x), pointer(y), *shape, ctypes.c_double(problem.tol)
    blocks, build = measure.best_of(lambda: Matrices(driver, "compress_blocks", *arguments))
    build.held_bytes = blocks.nbytes
    if problem.count == 1:
        build.error = measure.operator_error(blocks.multiply, x, y)
    else:
        build.error = _worst_error(blocks, problem, x, y)
    return {"build": build}
