"""Layer operators on flat triangles, with their singular integrals. See docs/bem.md."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sixlr import _core, _inputs
from sixlr._hierarchical import Hierarchical, as_store, warn_if_slow
from sixlr._kernel import KernelLike, as_kernel
from sixlr._run import run_options

__all__ = ["Space", "operator"]

_BASES = ("constant", "linear", "centroids", "rwg")


class Space:
    """Functions on a mesh of flat triangles. Normals follow the right-hand rule around each face.

    Args:
        vertices: an (n, 3) array.
        faces: an (m, 3) array of vertex numbers, counted from 0.
        basis: "constant" has one function for each face, and "linear" a hat function for each
            vertex. "centroids" is for collocation: it tests by the value at each face's centroid,
            and as a trial space it is "constant". "rwg" is for `Maxwell`: a current across each
            edge that two faces share.

    Raises:
        ValueError: a face has no area or a missing vertex. The message names it.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike,
        basis: Literal["constant", "linear", "centroids", "rwg"] = "constant",
    ) -> None:
        self._mesh = (
            _inputs.as_points(vertices, "vertices").copy(),
            _inputs.as_indices(faces, "faces", 2).copy(),
        )
        self._basis = basis
        self._native = _core.Space(*self._mesh, _inputs.as_choice(basis, "basis", _BASES))

    def __len__(self) -> int:
        return self._native.size()

    def __repr__(self) -> str:
        return f"<Space {self._basis!r}: {len(self)} functions on {len(self._mesh[1])} faces>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Space, (*self._mesh, self._basis)

    def project(self, f: Callable[[_inputs.Floats, _inputs.Floats], ArrayLike]) -> _inputs.Array:
        """Return the right-hand side of f(points, normals): its integral against each function.

        f gets two (n, 3) arrays. It returns one number or n numbers. It may also return one vector
        or an (n, 3) array: "rwg" needs those, and other spaces interleave their results, as for
        `Stokes` and `Kelvin`. For "centroids" the result is its values there.
        """
        points = self._native.points()
        values = _inputs.as_numbers(f(points, self._native.normals()), "f's result")
        scalars = [] if self._basis == "rwg" else [(), (len(points),)]
        if values.shape not in (*scalars, (3,), points.shape):
            numbers = f"one number or {len(points)} numbers, or " if scalars else ""
            raise ValueError(
                f"f must return {numbers}vectors of shape (3,) or {points.shape}, "
                f"not {values.shape}"
            )
        values = np.full(len(points) if values.shape in scalars else points.shape, values)
        values = values if scalars else values.ravel()
        return _inputs.apply_linear(self._native.project, values, len(self), False).ravel()


def operator(
    kernel: KernelLike,
    trial: Space,
    test: Space | ArrayLike | None = None,
    tol: float = 1e-6,
    *,
    single: complex = 0,
    double: complex = 0,
    adjoint: complex = 0,
    hypersingular: complex = 0,
    identity: complex = 0,
    store: bool | Literal["auto"] = "auto",
    threads: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Hierarchical:
    """Return a combination of layer operators as one compressed matrix.

    Singular integrals are included, as principal values or finite parts. The compression and the
    integration each keep to `tol`, relative to the Frobenius norm.

    Args:
        kernel: `Laplace3D`, `Helmholtz3D`, `Stokes`, `Kelvin`, `Maxwell`, or a sum of their
            multiples. `Stokes` and `Kelvin` have three interleaved unknowns for each function, and
            take tractions for the derivatives. For `Maxwell`, `single` and `double` are the
            electric and the magnetic field operator, and a point has three rows.
        trial: the functions of the columns.
        test: those of the rows, by default the same. An (n, 3) array gives the field at those
            points, however near the surface they are.
        single: the factor on G.
        double: on its derivative along the normal at y.
        adjoint: on its derivative along the normal at x.
        hypersingular: on its derivative along both.
        identity: on the mass matrix.

    The other arguments, and the errors, are those of `hierarchical`.
    """
    if not isinstance(trial, Space):
        raise TypeError(f"trial must be a bem.Space, not {type(trial).__name__}")
    if isinstance(test, float):
        raise TypeError(f"test must be a Space, points or None; for a tolerance, write tol={test}")
    test = trial if test is None else test
    rows = test._native if isinstance(test, Space) else _inputs.as_points(test, "test")
    layers = {
        "single": single,
        "double": double,
        "adjoint": adjoint,
        "hypersingular": hypersingular,
        "identity": identity,
    }
    for name, factor in layers.items():
        if _inputs.as_number(factor) is None:
            raise TypeError(f"{name} must be a number, not {type(factor).__name__}")
    factors = _inputs.as_numbers(list(layers.values()), "the factors")
    place = trial._mesh[0][:1]  # A callable shows its type on a point.
    native = as_kernel(kernel)._native(place, place)
    native = native.as_complex() if factors.dtype.kind == "c" else native
    factors = factors.astype(_inputs.scalar_type(native.is_complex))
    with run_options(threads, seed, progress) as run:
        built = _core.layer_operator(
            native, trial._native, rows, factors, _inputs.as_real(tol, "tol"), as_store(store), run
        )
    matrix = Hierarchical(built, None)
    warn_if_slow(matrix.report)
    return matrix
