"""sixlr from Python, with default options. OpenMP's setting gives the number of threads."""

from functools import partial

import measure
from measure import Array

import sixlr
from peers.problems import MANY_VECTORS, Block, Cube, Forces, Sphere, Stages, System, Waves
from sixlr import kernels


def block(problem: Block) -> Stages:
    x, y = problem.points()
    compress = partial(sixlr.low_rank, kernels.InverseDistance(), x, y, problem.tol)
    matrix, build = measure.best_of(compress)
    build.held_bytes, build.error = matrix.nbytes, measure.operator_error(matrix.matmat, x, y)
    return {"build": build}


def whole(problem: Sphere) -> Stages:
    x = measure.sphere(problem.n)
    compress = partial(sixlr.hierarchical, kernels.InverseDistance(), x, tol=problem.tol)
    matrix, build = measure.best_of(compress)
    vectors = measure.gaussian(problem.n, MANY_VECTORS)
    one = measure.best_of(partial(matrix.matvec, vectors[:, 0]))[1]
    product, many = measure.best_of(partial(matrix.matmat, vectors))
    error = measure.product_error(product, x, x, vectors)
    for cost in (build, one, many):
        cost.held_bytes, cost.error = matrix.nbytes, error
    return {"build": build, "product": one, "products": many}


def cube(problem: Cube, eta: float | None = None) -> Stages:
    """Giving `eta` gives each cluster a skeleton of its own."""
    x, vector, length = measure.filled_cube(problem.n), measure.gaussian(problem.n), problem.length
    kernel = kernels.InverseDistance() if length is None else kernels.Matern(1.5, length)

    def build_and_multiply() -> tuple[sixlr.Hierarchical, Array]:
        matrix = sixlr.hierarchical(kernel, x, tol=problem.tol, eta=eta)
        return matrix, matrix @ vector

    (matrix, product), first = measure.best_of(build_and_multiply)
    later = measure.best_of(partial(matrix.matvec, vector))[1]
    error = measure.product_error(product, x, x, vector, length=length)
    for cost in (first, later):
        cost.held_bytes, cost.error = matrix.nbytes, error
    return {"first product": first, "product": later}


def forces(problem: Forces) -> Stages:
    x, charges = measure.filled_cube(problem.n), measure.gaussian(problem.n)
    gradient, cost = measure.best_of(
        lambda: sixlr.evaluate(
            kernels.InverseDistance(), x, x, charges, problem.tol, gradient=True
        )[1]
    )
    cost.error, cost.held_bytes = measure.gradient_error(gradient, x, charges), 0
    return {"first product": cost}


def system(problem: System, direct: bool) -> Stages:
    x, b = measure.sphere(problem.n), measure.gaussian(problem.n)

    def solve() -> tuple[sixlr.Hierarchical | sixlr.Factorization, Array]:
        kernel = kernels.InverseDistance()
        matrix = sixlr.hierarchical(kernel, x, tol=problem.tol, diagonal=problem.diagonal)
        if not direct:
            return matrix, matrix.solve(b, problem.tol)
        factorization = matrix.factorize()
        return factorization, factorization.solve(b)

    (solver, solution), cost = measure.best_of(solve)
    cost.held_bytes, cost.error = solver.nbytes, measure.residual(solution, x, problem.diagonal, b)
    return {"solution": cost}


def waves(problem: Waves) -> Stages:
    x, vector = problem.points(), measure.gaussian(problem.n).astype(complex)

    def build_and_multiply() -> tuple[sixlr.Hierarchical, Array]:
        matrix = sixlr.hierarchical(kernels.Helmholtz3D(problem.wavenumber), x, tol=problem.tol)
        return matrix, matrix @ vector

    (matrix, product), first = measure.best_of(build_and_multiply)
    later = measure.best_of(partial(matrix.matvec, vector))[1]
    error = measure.product_error(product, x, x, vector, problem.wavenumber)
    for cost in (first, later):
        cost.held_bytes, cost.error = matrix.nbytes, error
    return {"first product": first, "product": later}
