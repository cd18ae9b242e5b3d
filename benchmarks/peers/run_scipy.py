"""SciPy's interpolative decomposition. It knows no kernels, so it starts from the dense block."""

from functools import partial
from importlib import metadata

import measure
import numpy as np
from measure import Array
from scipy.linalg import interpolative
from scipy.spatial.distance import cdist

from peers.problems import Block, Stages


def block(problem: Block) -> Stages:
    """Return the faster of its randomised and its deterministic method."""
    x, y = problem.points()

    def compress(randomised: bool) -> tuple[Array, Array]:
        dense = cdist(x, y)
        np.divide(1, dense, out=dense)
        rank, order, weights = interpolative.interp_decomp(dense, problem.tol, rand=randomised)
        return dense[:, order[:rank]], interpolative.reconstruct_interp_matrix(order, weights)

    runs = [measure.best_of(partial(compress, randomised)) for randomised in (False, True)]
    (u, v), build = min(runs, key=lambda run: run[1].seconds)
    build.held_bytes = u.nbytes + v.nbytes
    build.error = measure.operator_error(lambda vectors: u @ (v @ vectors), x, y)
    return {"build": build}


def describe() -> str:
    return (
        f"SciPy {metadata.version('scipy')} runs `interp_decomp` on one thread, randomised and "
        "not, and the faster is shown. Its time includes filling the dense block that it needs."
    )
