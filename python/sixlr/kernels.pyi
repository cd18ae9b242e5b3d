# Written by scripts/kernel_stubs.py.
from collections.abc import Sequence
from dataclasses import dataclass

from sixlr._built_in import BuiltIn
from sixlr._kernel import Compiled, Entries, Function
from sixlr._kernel_base import Kernel
from sixlr._radial import Radial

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
    "Maxwell",
    "Radial",
    "Stokes",
    "Stokes2D",
]

@dataclass(frozen=True)
class InverseDistance(BuiltIn):
    """r^-power"""

    power: float = 1

@dataclass(frozen=True)
class Log(BuiltIn):
    """log r"""

@dataclass(frozen=True)
class Exponential(BuiltIn):
    """exp(-r / length)"""

    length: float | Sequence[float] = 1

@dataclass(frozen=True)
class Gaussian(BuiltIn):
    """exp(-(r / length)^2)"""

    length: float | Sequence[float] = 1

@dataclass(frozen=True)
class Matern(BuiltIn):
    """The Matérn covariance in s = sqrt(2 nu) r / length, for any nu > 0."""

    nu: float
    length: float | Sequence[float] = 1

@dataclass(frozen=True)
class Laplace3D(BuiltIn):
    """1 / (4 pi r)"""

@dataclass(frozen=True)
class Laplace2D(BuiltIn):
    """-log r / (2 pi)"""

@dataclass(frozen=True)
class Helmholtz3D(BuiltIn):
    """exp(i k r) / (4 pi r), where k may be complex."""

    k: complex

@dataclass(frozen=True)
class Helmholtz2D(BuiltIn):
    """(i / 4) H0(k r), with the Hankel function of the first kind; k > 0 or Im k > 0."""

    k: complex

@dataclass(frozen=True)
class Stokes(BuiltIn):
    """(I / r + d d' / r^3) / (8 pi viscosity), with three unknowns per point."""

    viscosity: float = 1

@dataclass(frozen=True)
class Stokes2D(BuiltIn):
    """(-I log r + d d' / r^2) / (4 pi viscosity), with two unknowns per point."""

    viscosity: float = 1

@dataclass(frozen=True)
class Kelvin(BuiltIn):
    """((3 - 4 poisson) I / r + d d' / r^3) / (16 pi shear (1 - poisson)), as for Stokes."""

    shear: float
    poisson: float

@dataclass(frozen=True)
class Maxwell(BuiltIn):
    """(I + grad grad / k^2) exp(i k r) / (4 pi r), with three unknowns per point."""

    k: complex
