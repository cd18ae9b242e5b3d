"""hmat-oss on the whole matrix. Its blocks go through `native.run_blocks`."""

import ctypes
import re
from functools import partial
from pathlib import Path

import measure
from measure import Array
from scipy.sparse.linalg import LinearOperator, cg

from peers.native import FLAGS, Matrices, pointer
from peers.problems import MANY_VECTORS, Sphere, Stages, System

PRODUCT_LEAF, CHOLESKY_LEAF = 50, 200


def _compress(driver: ctypes.CDLL, x: Array, tol: float, diagonal: float, leaf: int) -> Matrices:
    reals = ctypes.c_double(tol), ctypes.c_double(diagonal)
    return Matrices(driver, "compress_whole", pointer(x), *x.shape, *reals, leaf)


def whole(problem: Sphere, library: Path) -> Stages:
    x, driver = measure.sphere(problem.n), ctypes.CDLL(str(library))
    matrix, build = measure.best_of(partial(_compress, driver, x, problem.tol, 0, PRODUCT_LEAF))
    vectors = measure.gaussian(problem.n, MANY_VECTORS)
    one = measure.best_of(partial(matrix.multiply, vectors[:, 0]))[1]
    product, many = measure.best_of(partial(matrix.multiply, vectors))
    error = measure.product_error(product, x, x, vectors)
    for cost in (build, one, many):
        cost.held_bytes, cost.error = matrix.nbytes, error
    return {"build": build, "product": one, "products": many}


def system(problem: System, direct: bool, library: Path) -> Stages:
    """By its Cholesky factorization, or by conjugate gradients on its product."""
    x, b, driver = measure.sphere(problem.n), measure.gaussian(problem.n), ctypes.CDLL(str(library))

    def solve() -> tuple[Matrices, Array]:
        leaf = CHOLESKY_LEAF if direct else PRODUCT_LEAF
        matrix = _compress(driver, x, problem.tol, problem.diagonal, leaf)
        if not direct:
            product = LinearOperator((problem.n, problem.n), matrix.multiply, dtype=float)
            return matrix, cg(product, b, rtol=problem.tol)[0]
        solution = b.copy()
        driver.cholesky_solve(matrix.handle, pointer(solution))
        return matrix, solution

    (factor, solution), cost = measure.best_of(solve)
    cost.held_bytes, cost.error = factor.nbytes, measure.residual(solution, x, problem.diagonal, b)
    return {"solution": cost}


def describe(library: Path) -> str:
    """Return the version and the settings, and name the BLAS, on which its speed depends."""
    driver = ctypes.CDLL(str(library))
    driver.version.restype = ctypes.c_char_p
    if hasattr(driver, "openblas_get_config"):
        driver.openblas_get_config.restype = ctypes.c_char_p
        build = driver.openblas_get_config().decode()
        blas = re.sub(r" (NO_\w+|DYNAMIC_ARCH|USE_\w+|MAX_THREADS=\d+)", "", build)
    else:
        blas = "a BLAS other than OpenBLAS (**unfair if it is the reference BLAS**)"
    return (
        f"hmat-oss {driver.version().decode()} runs on one thread with {blas}: ACA+ on blocks of "
        "every size (`compressionMinLeafSize = 0`), recompression at the same tolerance, "
        f"symmetric storage, η = 10, leaves of {PRODUCT_LEAF} for products and {CHOLESKY_LEAF} "
        "for Cholesky, and a vectorised block callback "
        f"(`{' '.join(FLAGS)}`). Its held memory counts matrix entries only. Its iterative solve "
        "is SciPy's conjugate gradients."
    )
