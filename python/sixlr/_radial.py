"""The caller's function of distance, which the core tabulates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sixlr import _core
from sixlr._inputs import Array, Floats, as_length, as_number, as_numbers, scalar_type
from sixlr._kernel_base import Native
from sixlr._quadrature import NativeSide, side_points


@dataclass(frozen=True)
class Radial(Native):
    """f(r / length), for a NumPy or SciPy function of distance, real or complex.

    Each build samples f on the calling thread, over the distances that it needs, into checked
    piecewise polynomials. These then run like a built-in kernel, and are what a file holds. f may
    be singular at 0, have kinks or compact support, and oscillate. A build raises `ToleranceError`
    if f cannot be fitted within its tolerance.

    Args:
        f: takes a flat array, and returns one value for each of its entries.
        length: a number, or one for each axis.
        at_zero: the value where x = y; by default f(0).
    """

    f: Callable[[Floats], ArrayLike]
    length: float | Sequence[float] = 1
    at_zero: complex | None = None

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise TypeError(f"f must be callable, not {type(self.f).__name__}")
        if self.at_zero is not None and as_number(self.at_zero) is None:
            raise TypeError(f"at_zero must be a number or None, not {type(self.at_zero).__name__}")
        if isinstance(each := as_length(self.length), tuple):
            object.__setattr__(self, "length", each)  # Unlike a list, it cannot change.
        self._make()

    def _values(self, t: Floats, is_optional: bool) -> Array:
        """Return f(t). Where t is optional, no two points may be so far apart, and f may fail."""
        try:
            with np.errstate(all="ignore"):  # The core reports the values that matter.
                given = self.f(t.copy())
        except (ArithmeticError, IndexError, ValueError):
            if not is_optional:
                raise
            if len(t) == 1:
                return np.full(1, np.nan)
            return np.concatenate([self._values(half, True) for half in np.array_split(t, 2)])
        values = as_numbers(given, "what f returns")
        if values.shape not in (t.shape, ()):
            raise ValueError(f"f must return one value per distance, {t.shape}, not {values.shape}")
        return np.broadcast_to(values, t.shape)

    def _returns_complex(self, x: NativeSide, y: NativeSide) -> bool:
        rows, cols, t = side_points(x)[:2, None], side_points(y)[-3:], np.empty(0)
        if rows.shape[-1] == cols.shape[-1] and np.size(self.length) in (1, cols.shape[-1]):
            with np.errstate(all="ignore"):
                t = np.linalg.norm((rows - cols) / np.asarray(self.length), axis=-1).ravel()
        t = t[(t > 0) & np.isfinite(t)]
        return self._values(t if len(t) else np.ones(1), not len(t)).dtype.kind == "c"

    def _make(self) -> _core.Kernel:
        at_zero = as_number(self.at_zero)
        return _core.radial(
            lambda t, _: t, isinstance(at_zero, complex), as_length(self.length), at_zero
        )

    def _native(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        at_zero = as_number(self.at_zero)
        is_complex = self._returns_complex(x, y) or isinstance(at_zero, complex)

        def sample(t: Floats, is_optional: bool) -> Array:
            values = self._values(t, is_optional)
            if values.dtype.kind == "c" and not is_complex:
                if not is_optional:
                    raise TypeError("f returned complex values after real ones; add 0j to it")
                values = np.where(values.imag == 0, values.real, np.nan)
            return values.astype(scalar_type(is_complex))

        return _core.radial(sample, is_complex, as_length(self.length), at_zero)
