"""A matrix engine for capytaine 3: `capytaine.BEMSolver(engine=Engine())`."""

try:
    from capytaine import DefaultMatrixEngine, Delhommeau
except ImportError as error:
    raise ImportError(
        "sixlr.hosts.capytaine needs capytaine 3; install it with: pip install 'capytaine>=3,<4'"
    ) from error

from collections.abc import Callable
from functools import cached_property, partial
from importlib import import_module
from typing import Any, TypeVar, cast

import numpy as np
from capytaine.tools.symbolic_multiplication import supporting_symbolic_multiplication

from sixlr import Operator
from sixlr._inputs import Array
from sixlr.hosts import _rankine, _waves
from sixlr.hosts._green import Sea, direct_field, smoothed
from sixlr.hosts._panels import DOUBLE, SINGLE, Panels, Product, Targets
from sixlr.hosts._recycling import RecyclingSolver

__all__ = ["Engine"]

_T = TypeVar("_T")
_Store = dict[object, tuple[object, object]]

_BYTES = 2e8, 3e4  # The peak memory of a solve: a fixed part, and a part for each panel.
_ENTRIES = 750  # About what compression evaluates for each point and each panel.
_REQUIRED = {  # The tolerances suit the error of this table.
    "floating_point_precision": "float64",
    "gf_singularities": "low_freq",
    "tabulation_grid_shape": "scaled_nemoh3",
    "tabulation_nr": 676,
    "tabulation_nz": 372,
    "tabulation_rmax": 100,
    "tabulation_zmin": -251,
}


class _Matrix:
    """A sum of products with a vector, with what capytaine asks of a matrix."""

    dtype = np.dtype(complex)

    def __init__(self, shape: tuple[int, int], *terms: Product) -> None:
        self.shape = shape
        self._product: Product = lambda v: np.asarray(sum(term(v) for term in terms))

    def __matmul__(self, v: Any) -> Any:
        # At zero and infinite frequency, capytaine wraps its vectors.
        by_columns = supporting_symbolic_multiplication(lambda f, x: np.apply_along_axis(f, 0, x))
        return by_columns(self._product, v)

    @cached_property
    def solver(self) -> RecyclingSolver:
        return RecyclingSolver(self._product, self.shape[0])


def _peak_bytes(mesh: Any) -> float:
    return float(_BYTES[0] + _BYTES[1] * mesh.nb_faces)


def _is_small(mesh: Any) -> bool:
    """Whether three dense complex matrices take less memory, given the mesh's symmetries."""
    part = mesh
    while hasattr(part, "half") or hasattr(part, "wedge"):
        part = part.half if hasattr(part, "half") else part.wedge
    return bool(3 * 16 * mesh.nb_faces * part.nb_faces <= _peak_bytes(mesh))


def _as_sea(settings: dict[str, Any]) -> Sea:
    return Sea(**{name: float(value) for name, value in settings.items()})


def _jump(sea: Sea, centres: Array) -> Array:
    return np.where(abs(centres[:, 2] - sea.free_surface) < 1e-8, 1, 0.5)


def _reuse(store: _Store, name: object, key: object, make: Callable[[], _T]) -> _T:
    """Return the last value of this name if it has this key. If not, free it and make another."""
    if name not in store or store[name][0] != key:
        store.pop(name, None)
        store[name] = key, make()
    return cast(_T, store[name][1])


class Engine(DefaultMatrixEngine):  # type: ignore[misc]
    """Gives `capytaine.BEMSolver` compressed matrices, and solves with them by iteration.

    It keeps the matrices of the last frequency, and the part of them that no frequency changes.
    A mesh goes to the dense engine if that takes less memory: without symmetry, up to 2,400 panels.

    Args:
        green_function: a `capytaine.Delhommeau`, with any of its options for finite depth.
    """

    def __init__(self, *, green_function: Any = None) -> None:
        if green_function is not None and not isinstance(green_function, Delhommeau):
            raise TypeError(
                "green_function must be a capytaine.Delhommeau or None, "
                f"not {type(green_function).__name__}"
            )
        super().__init__(green_function=green_function)
        for name, value in _REQUIRED.items():
            if self.exportable_settings[name] != value:
                raise ValueError(
                    f"green_function must have {name}={value!r}, "
                    f"not {self.exportable_settings[name]!r}; leave that option out"
                )
        self.exportable_settings.update(engine="sixlr", linear_solver="gcr")
        self._kept: _Store = {}

    def __str__(self) -> str:
        return f"sixlr.hosts.capytaine.Engine(green_function={self.green_function})"

    def __getstate__(self) -> tuple[Any, dict[str, Any]]:
        """Leave out the matrices, and the Green function's module, which does not pickle."""
        return type(self.green_function), vars(self.green_function) | {"fortran_core": None}

    def __setstate__(self, state: tuple[Any, dict[str, Any]]) -> None:
        green = object.__new__(state[0])
        core = import_module("capytaine.green_functions.Delhommeau_float64")
        vars(green).update(state[1], fortran_core=core)
        Engine.__init__(self, green_function=green)

    def build_matrices(
        self,
        mesh1: Any,
        mesh2: Any,
        *,
        adjoint_double_layer: bool = True,
        diagonal_term_in_double_layer: bool = True,
        **settings: Any,
    ) -> Any:
        """Return S, and K or D, of a mesh on itself. Problems at one frequency share them."""
        adjoint, has_jump = adjoint_double_layer, diagonal_term_in_double_layer
        if mesh1 is not mesh2 or _is_small(mesh2):
            settings.update(adjoint_double_layer=adjoint, diagonal_term_in_double_layer=has_jump)
            return super().build_matrices(mesh1, mesh2, **settings)
        sea, panels = _as_sea(settings), self._panels(mesh2)

        def build() -> tuple[_Matrix, _Matrix]:
            S, K = self._terms(sea, panels.targets, mesh2, adjoint, [SINGLE, DOUBLE])
            jump = has_jump * _jump(sea, panels.faces_centers)
            shape = panels.nb_faces, panels.nb_faces
            return _Matrix(shape, *S), _Matrix(shape, *K, lambda v: jump * v)

        return _reuse(self._kept, "matrices", (mesh2, sea, adjoint, has_jump), build)

    def linear_solver(self, A: Any, b: Array) -> Any:
        """Solve with the second result of `build_matrices`."""
        return A.solver.solve(b) if isinstance(A, _Matrix) else super().linear_solver(A, b)

    def build_S_matrix(self, points: Any, mesh: Any, **settings: Any) -> Any:
        """Return what takes the sources on the mesh to the potential at the points."""
        field = self._field(_as_sea(settings), points, mesh, SINGLE)
        return _Matrix((len(points), mesh.nb_faces), lambda v: field(v)[0])

    def build_fullK_matrix(self, mesh1: Any, mesh2: Any, **settings: Any) -> Any:
        """Return the same for each component of the velocity, at points or at a mesh's centres."""
        sea, points = _as_sea(settings), getattr(mesh1, "faces_centers", mesh1)
        field = self._field(sea, points, mesh2, DOUBLE)
        last: _Store = {}
        # At a source panel's centre, the velocity jumps along the normal, which only a mesh has.
        nearest, is_centre = self._panels(mesh2).locate(points)
        normals = getattr(mesh1, "faces_normals", np.zeros_like(points))
        jumps = is_centre * _jump(sea, points) * normals.T

        def component(axis: int, v: Array) -> Array:
            # capytaine asks for the three in turn, and one pass gives them all.
            velocity = _reuse(last, None, v.tobytes(), lambda: field(v))
            return np.asarray(velocity[axis] + jumps[axis] * v[nearest])

        return [_Matrix((len(points), mesh2.nb_faces), partial(component, k)) for k in range(3)]

    def compute_ram_estimation(self, problem: Any) -> float:
        """Return the peak memory of a problem in GB, roughly."""
        mesh = problem.body.mesh_including_lid
        if _is_small(mesh):
            return float(super().compute_ram_estimation(problem))
        return _peak_bytes(mesh) / 1e9

    def _panels(self, mesh: Any) -> Panels:
        return _reuse(self._kept, "panels", mesh, lambda: Panels.of(mesh))

    def _terms(
        self, sea: Sea, targets: Targets, mesh: Any, adjoint: bool, layers: list[int]
    ) -> list[list[Product]]:
        """Return the Rankine part of each layer, and its wave part if it has one."""
        green, panels = self.green_function, self._panels(mesh)
        images = targets.with_images(sea.mirrors)
        rankine = _reuse(
            self._kept,
            ("rankine", *layers),
            (mesh, np.array(images).tobytes(), adjoint),
            lambda: _rankine.compress(green, images, panels, adjoint, layers),
        )

        def with_images(operator: Operator) -> Product:
            return lambda v: sea.sum_images(operator @ v)

        if not sea.has_waves:
            return [[with_images(each)] for each in rankine]
        fine = _reuse(self._kept, "table", None, lambda: smoothed(green))
        sample = None
        if layers == [SINGLE, DOUBLE]:  # Forces need the means, and fields do not.
            sample = _reuse(self._kept, "sample", mesh, lambda: _waves.Sample(panels))
        waves = _waves.compress(green, fine, sea, targets, panels, adjoint, layers, sample)
        return [[with_images(a), b] for a, b in zip(rankine, waves, strict=True)]

    def _field(self, sea: Sea, points: Any, mesh: Any, layer: int) -> Product:
        """Return the product that gives a row for the potential, or three for the velocity."""
        points, panels = np.array(points, float), self._panels(mesh)
        if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
            raise ValueError("each point must have three finite coordinates")
        m, n = len(points), panels.nb_faces
        # Out of the water, capytaine's values are not smooth.
        is_dry = (points[:, 2] > sea.free_surface) | (points[:, 2] < -sea.water_depth)
        if m * n <= _ENTRIES * (m + n) or is_dry.any():
            return partial(direct_field, self.green_function, sea, points, panels, layer)

        def build() -> Product:
            axes = np.eye(3) if layer == DOUBLE else np.zeros((1, 3))
            targets = Targets(np.tile(points, (len(axes), 1)), axes.repeat(m, axis=0))
            (terms,) = self._terms(sea, targets, mesh, True, [layer])
            return lambda v: np.reshape(sum(term(v) for term in terms), (-1, m))

        return _reuse(self._kept, layer, (mesh, sea, points.tobytes()), build)
