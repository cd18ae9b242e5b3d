"""fmm3dpy, the fast multipole method. It has no build, so every product costs the same."""

from importlib import import_module, metadata

import measure
import numpy as np

from peers.problems import Cube, Forces, Stages, Unavailable


def cube(problem: Cube) -> Stages:
    x, vector = measure.filled_cube(problem.n), measure.gaussian(problem.n)
    lfmm3d, sources = import_module("fmm3dpy").lfmm3d, np.asfortranarray(x.T)
    product, cost = measure.best_of(
        lambda: lfmm3d(eps=problem.tol, sources=sources, charges=vector, pg=1).pot
    )
    cost.error = measure.product_error(4 * np.pi * product, x, x, vector)
    cost.held_bytes = 0
    return {"first product": cost, "product": cost}


def forces(problem: Forces) -> Stages:
    x, charges = measure.filled_cube(problem.n), measure.gaussian(problem.n)
    lfmm3d, sources = import_module("fmm3dpy").lfmm3d, np.asfortranarray(x.T)
    gradient, cost = measure.best_of(
        lambda: lfmm3d(eps=problem.tol, sources=sources, charges=charges, pg=2).grad
    )
    cost.error, cost.held_bytes = measure.gradient_error(4 * np.pi * gradient.T, x, charges), 0
    return {"first product": cost}


def describe() -> str:
    try:
        version = metadata.version("fmm3dpy")
    except metadata.PackageNotFoundError as error:
        raise Unavailable("it is not installed (pip install fmm3dpy)") from error
    return (
        f"fmm3dpy {version} runs on one thread, with the row's tolerance as its eps. It has no "
        "build and holds nothing, so a later product is the same call. exafmm-t is a faster FMM, "
        "but no registry has it, so it is not run here."
    )
