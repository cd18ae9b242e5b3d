"""The kernels. With r = |x - y|, the singular ones are 0 where x = y."""

import dataclasses
import numbers
from dataclasses import dataclass

from sixlr import _core
from sixlr._inputs import as_real
from sixlr._kernel import Compiled, Entries, Function, Kernel
from sixlr._quadrature import NativeSide

__all__ = [
    "Compiled",
    "Entries",
    "Exponential",
    "Function",
    "Gaussian",
    "Helmholtz2D",
    "Helmholtz3D",
    "InverseDistance",
    "Kelvin",
    "Kernel",
    "Laplace2D",
    "Laplace3D",
    "Log",
    "Matern",
    "Stokes",
]


@dataclass(frozen=True)
class _BuiltIn(Kernel):
    """Each direct subclass has a function of its name in the core, which takes its fields."""

    def __post_init__(self) -> None:
        self._make()

    def _make(self) -> _core.Kernel:
        kind = next(base for base in type(self).__mro__ if _BuiltIn in base.__bases__)
        parameters = []
        for field in dataclasses.fields(kind):
            value = getattr(self, field.name)
            is_complex = field.type is complex and isinstance(value, numbers.Complex)
            parameters.append(complex(value) if is_complex else as_real(value, field.name))
        native: _core.Kernel = getattr(_core, kind.__name__)(*parameters)
        return native

    def _native(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        return self._make()


@dataclass(frozen=True)
class InverseDistance(_BuiltIn):
    """r ** -power"""

    power: float = 1


@dataclass(frozen=True)
class Log(_BuiltIn):
    """log r"""


@dataclass(frozen=True)
class Exponential(_BuiltIn):
    """exp(-r / length)"""

    length: float = 1


@dataclass(frozen=True)
class Gaussian(_BuiltIn):
    """exp(-(r / length) ** 2)"""

    length: float = 1


@dataclass(frozen=True)
class Matern(_BuiltIn):
    """The Matérn covariance in s = sqrt(2 nu) r / length, for nu = 0.5, 1.5 or 2.5."""

    nu: float
    length: float = 1


@dataclass(frozen=True)
class Laplace3D(_BuiltIn):
    """1 / (4 pi r)"""


@dataclass(frozen=True)
class Laplace2D(_BuiltIn):
    """-log r / (2 pi)"""


@dataclass(frozen=True)
class Helmholtz3D(_BuiltIn):
    """exp(i k r) / (4 pi r), where k may be complex."""

    k: complex


@dataclass(frozen=True)
class Helmholtz2D(_BuiltIn):
    """(i / 4) H0(k r), with the Hankel function of the first kind and k > 0."""

    k: float


@dataclass(frozen=True)
class Stokes(_BuiltIn):
    """(I / r + d d' / r**3) / (8 pi viscosity), with d = x - y and three unknowns per point."""

    viscosity: float = 1


@dataclass(frozen=True)
class Kelvin(_BuiltIn):
    """((3 - 4 poisson) I / r + d d' / r**3) / (16 pi shear (1 - poisson)), as for Stokes."""

    shear: float
    poisson: float
