"""What all kernels share, and their arithmetic."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np

from sixlr import _core
from sixlr._inputs import Array, as_number, scalar_type
from sixlr._quadrature import NativeSide, Side, as_side, has_complex_weights, side_size


class Kernel:
    """The base of sixlr's kernels. `kernel(X, Y)` returns the dense matrix; Y is X by default.

    Built-in and `Radial` kernels have multiples, sums and products, which run natively too.
    """

    __array_ufunc__ = None  # So that NumPy's numbers leave `a * kernel` to __rmul__.

    def _native(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        raise NotImplementedError

    def _for_weights(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        """Return the core's kernel, made complex if weights that it sums are."""
        native = self._native(x, y)
        return native.as_complex() if has_complex_weights(x, y) else native

    def __call__(self, X: Side, Y: Side | None = None) -> Array:
        x = as_side(X, "X")
        y = x if Y is None else as_side(Y, "Y")
        native = self._for_weights(x, y)
        shape = (side_size(x, native.components[0]), side_size(y, native.components[1]))
        out = np.empty(shape, scalar_type(native.is_complex))
        native.fill(x, y, out)
        return out

    def __add__(self, other: "Kernel") -> "Kernel":
        # Python's sum starts from 0.
        return _sum((1.0, self)) if as_number(other) == 0 else _sum((1.0, self), (1.0, other))

    __radd__ = __add__

    def __sub__(self, other: "Kernel") -> "Kernel":
        return _sum((1.0, self), (-1.0, other))

    def __neg__(self) -> "Kernel":
        return self * -1.0

    def __mul__(self, other: "Kernel | complex") -> "Kernel":
        if (factor := as_number(other)) is not None:
            return _sum((factor, self))
        return _checked(_Product(_factors(self) + _factors(other)), [self, other], [])

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "Kernel":
        number = as_number(divisor)
        if number is None:
            raise TypeError(f"a kernel can be divided only by a number, not {divisor!r}")
        return self * (1 / number)


class Native(Kernel):
    """A kernel that runs in the core's own loops, and that a file holds in full."""

    def _make(self) -> _core.Kernel:
        """Return a kernel of the core that has the same traits, and holds no function."""
        raise NotImplementedError

    @cached_property
    def _traits(self) -> _core.Kernel:
        return self._make()

    def _native(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        return self._make()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_traits"}


def is_unchanged(kernel: object) -> TypeGuard[Kernel]:
    """A subclass that has its own __call__ means that, and not its parent's formula."""
    return isinstance(kernel, Kernel) and type(kernel).__call__ is Kernel.__call__


def is_native(kernel: object) -> TypeGuard[Native]:
    return isinstance(kernel, Native) and is_unchanged(kernel)


def _operand(kernel: object) -> Native:
    if is_native(kernel):
        return kernel
    if as_number(kernel) is not None:
        raise TypeError(
            "a number cannot be added to a kernel. For noise, pass diagonal= to hierarchical; for "
            "a constant, add a multiple of InverseDistance(0)"
        )
    raise TypeError(
        f"only built-in and Radial kernels can be combined, not {type(kernel).__name__}. Write a "
        "function of distance as kernels.Radial(f), or the whole result as one function"
    )


def _terms(kernel: object, factor: complex) -> tuple[tuple[complex, Native], ...]:
    terms = kernel.terms if isinstance(kernel, _Sum) else ((1.0, _operand(kernel)),)
    if factor == 1 and isinstance(factor, float):
        return terms
    return tuple((factor * weight, term) for weight, term in terms)


def _factors(kernel: object) -> tuple[Native, ...]:
    return kernel.factors if isinstance(kernel, _Product) else (_operand(kernel),)


def _combine(operands: list[_core.Kernel], weights: list[complex]) -> _core.Kernel:
    is_complex = any(isinstance(weight, complex) for weight in weights)
    return _core.combine(operands, weights, is_complex or any(k.is_complex for k in operands))


def _checked(result: Native, operands: list[Any], weights: list[complex]) -> Native:
    """Return the result, if the core accepts it. That takes no new look at the operands' terms."""
    vars(result)["_traits"] = _combine([operand._traits for operand in operands], weights)
    return result


def _sum(*given: tuple[complex, object]) -> Native:
    terms = sum((_terms(kernel, factor) for factor, kernel in given), ())
    return _checked(_Sum(terms), [kernel for _, kernel in given], [factor for factor, _ in given])


@dataclass(frozen=True, repr=False)
class _Sum(Native):
    terms: tuple[tuple[complex, Native], ...]

    def _make(self) -> _core.Kernel:
        return _combine([term._make() for _, term in self.terms], [a for a, _ in self.terms])

    def _native(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        return _combine([term._native(x, y) for _, term in self.terms], [a for a, _ in self.terms])

    def __repr__(self) -> str:
        terms = (f"{term}" if a == 1 else f"{a} * {term}" for a, term in self.terms)
        return " + ".join(terms).replace(" + -", " - ")


@dataclass(frozen=True, repr=False)
class _Product(Native):
    factors: tuple[Native, ...]

    def _make(self) -> _core.Kernel:
        return _combine([factor._make() for factor in self.factors], [])

    def _native(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        return _combine([factor._native(x, y) for factor in self.factors], [])

    def __repr__(self) -> str:
        return " * ".join(f"({k})" if isinstance(k, _Sum) else f"{k}" for k in self.factors)
