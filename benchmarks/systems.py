"""Square systems of many kinds, each with a right-hand side such as its users have."""

import sys
from collections.abc import Callable
from pathlib import Path

import measure
import numpy as np
from scipy.special import xlogy

import sixlr
from sixlr import Quadrature, bem, kernels

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "examples"))

import capacitance
import scattering
import triangle_meshes
from triangle_meshes import Array

System = tuple[Callable[[], sixlr.Operator], Array]
"""A function that returns the matrix without any kept preconditioner, and the unknowns' places."""


def _fresh(A: sixlr.Hierarchical, diagonal: float | None = None) -> Callable[[], sixlr.Operator]:
    return lambda: A.with_diagonal(diagonal)


def _scattered(n: int, dim: int) -> Array:
    return np.random.default_rng(0).random((n, dim))


def _centroids(mesh: triangle_meshes.Mesh) -> Array:
    return np.asarray(mesh[0][mesh[1]].mean(axis=1))


def covariance(kernel: kernels.Kernel, n: int, dim: int, noise: float) -> System:
    x = _scattered(n, dim)
    return _fresh(sixlr.hierarchical(kernel, x, tol=1e-8), noise), x


def radial_basis(function: Callable[[Array], Array], n: int, dim: int, degree: int) -> System:
    x = _scattered(n, dim)
    A = sixlr.hierarchical(kernels.Radial(function), x, tol=1e-11 if degree else 1e-9)
    tail = np.c_[np.ones(n), x][:, : 1 + degree * dim]
    return lambda: sixlr.block([[A, tail], [tail.T, None]]), x


def first_kind(cells: int) -> System:
    mesh = triangle_meshes.cube(cells)
    return _fresh(capacitance.single_layer(mesh)), _centroids(mesh)


def second_kind(n: int) -> System:
    x = measure.sphere(n)
    layer = Quadrature(x, np.full(n, 4 * np.pi / n), np.arange(n + 1), x)
    return _fresh(sixlr.hierarchical(kernels.Laplace3D(), x, layer), -0.5), x


def combined_field(cells: int, k: float) -> System:
    mesh = triangle_meshes.sphere(cells)
    return _fresh(scattering.combined_field(mesh, k)), _centroids(mesh)


def burton_miller(cells: int, k: float) -> System:
    """A sound-hard slab, by collocation."""
    vertices, faces = triangle_meshes.cube(cells)
    mesh = vertices * [1, 0.5, 0.1], faces
    space, kernel = bem.Space(*mesh, "centroids"), kernels.Helmholtz3D(k)
    A = bem.operator(kernel, space, tol=1e-4, identity=-0.5, double=1, hypersingular=1j / k)
    return _fresh(A), _centroids(mesh)


def electric_field(cells: int, k: float) -> System:
    vertices, faces = mesh = triangle_meshes.sphere(cells)
    edges = np.unique(np.sort(np.stack([faces, np.roll(faces, 1, 1)], -1)).reshape(-1, 2), axis=0)
    A = bem.operator(kernels.Maxwell(k), bem.Space(*mesh, "rwg"), tol=1e-3, single=1)
    return _fresh(A), vertices[edges].mean(axis=1)


def stokes(n: int) -> System:
    """The single layer, with the integral over a disc on the diagonal."""
    x, radius = measure.sphere(n), 2 / np.sqrt(n)
    return _fresh(sixlr.hierarchical(kernels.Stokes(), x), 3 / (8 * np.pi * radius)), x.repeat(3, 0)


def crack(side: int) -> System:
    """A flat crack's displacement jumps, which make a hypersingular matrix."""
    x = np.indices((side, side)).reshape(2, -1).T * 1.0
    kernel = kernels.Radial(lambda r: -1 / r**3, at_zero=0)
    return _fresh(sixlr.hierarchical(kernel, x), 9.0336), x / side


SYSTEMS: dict[str, Callable[[], System]] = {
    "Matérn 3/2 on a line": lambda: covariance(kernels.Matern(1.5, 0.01), 50_000, 1, 0.01),
    "Matérn 3/2 in a square": lambda: covariance(kernels.Matern(1.5, 0.1), 20_000, 2, 0.01),
    "Exponential in a cube": lambda: covariance(kernels.Exponential(0.3), 10_000, 3, 1e-4),
    "Gaussian in a cube": lambda: covariance(kernels.Gaussian(0.2), 6000, 3, 0.01),
    "Linear RBF in a cube": lambda: radial_basis(np.negative, 10_000, 3, 0),
    "Thin plate in a square": lambda: radial_basis(lambda r: xlogy(r * r, r), 20_000, 2, 1),
    "First kind on a cube": lambda: first_kind(35),
    "Second kind on a sphere": lambda: second_kind(20_000),
    "Combined field": lambda: combined_field(28, 12),
    "Burton-Miller": lambda: burton_miller(25, 15),
    "EFIE": lambda: electric_field(14, 3),
    "Stokes on a sphere": lambda: stokes(4000),
    "Crack": lambda: crack(130),
}


def right_hand_sides(x: Array, size: int, count: int) -> Array:
    """Return plane waves with a tenth of noise, and zeros for any border."""
    rng, b = np.random.default_rng(2), np.zeros((size, count))
    b[: len(x)] = np.cos(x @ rng.normal(0, 4, (x.shape[1], count)))
    b[: len(x)] += 0.1 * rng.normal(size=(len(x), count))
    return b
