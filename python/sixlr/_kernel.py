"""The kernels whose entries come from the caller."""

import cmath
import copy
import ctypes
import numbers
import weakref
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from sixlr import _core
from sixlr._inputs import Array, as_flag, as_integer, as_numbers, is_complex_dtype, scalar_type
from sixlr._kernel_base import Kernel, is_unchanged
from sixlr._quadrature import NativeSide, side_points
from sixlr._scikit_learn import is_scikit_learns

BlockFunction = Callable[[Array, Array], ArrayLike]


def _checked_block(
    f: BlockFunction, rows: Array, cols: Array, name: str, components: tuple[int, int]
) -> Array:
    block = as_numbers(f(rows, cols), f"what {name} returns")
    shape = len(rows) * components[0], len(cols) * components[1]
    if block.shape != shape:
        asked = f"{shape[0]} rows and {shape[1]} columns"
        if components != (1, 1):
            asked = f"{len(rows)} and {len(cols)} points with components {components}"
        raise ValueError(f"{name} must return shape {shape} for {asked}, not {block.shape}")
    return block


def checked_function(
    f: BlockFunction, is_complex: bool, name: str, components: tuple[int, int] = (1, 1)
) -> Callable[[Array, Array], Array]:
    """Wrap the caller's function so that it returns exactly what the core reads."""

    def call(rows: Array, cols: Array) -> Array:
        block = _checked_block(f, rows, cols, name, components)
        if block.dtype.kind == "c" and not is_complex:
            raise TypeError(
                f"{name} returned complex values for a real matrix; to build a complex one, give "
                "the kernel as kernels.Function(f, complex) or kernels.Entries(f, complex)"
            )
        return block.astype(scalar_type(is_complex), copy=False)

    return call


def _weakly(kernel: "Function | Entries") -> BlockFunction:
    """Return its f for the core, where the garbage collector cannot look.

    A strong reference there would keep alive for ever an object whose method is its own matrix's
    kernel. So whatever holds the core's objects holds the kernel too.
    """
    reference = weakref.ref(kernel)

    def f(rows: Array, cols: Array) -> ArrayLike:
        if (alive := reference()) is None:
            raise ReferenceError("the kernel cannot be called while its matrix is being collected")
        return alive.f(rows, cols)

    return f


def _components(kernel: object) -> tuple[int, int]:
    given = getattr(kernel, "components", (1, 1))
    if not isinstance(given, (tuple, list)) or len(given) != 2:
        raise TypeError(f"components must be a pair, the rows and columns per point, not {given!r}")
    return as_integer(given[0], "components", 1, 81), as_integer(given[1], "components", 1, 81)


def _wavenumber(kernel: object) -> complex:
    given = getattr(kernel, "wavenumber", 0)
    if isinstance(given, bool) or not isinstance(given, numbers.Complex):
        raise TypeError(f"wavenumber must be a number, not {given!r}")
    if not cmath.isfinite(given):
        raise ValueError(f"wavenumber must be finite, not {given}")
    return complex(given)


def _declared(kernel: object) -> "_core._Declared":
    """Return the kernel's declarations, checked, in the core's order."""
    names = "symmetric", "cheap", "translation_invariant", "radial"
    flags = [as_flag(getattr(kernel, name, False), name) for name in names]
    return flags, _components(kernel), _wavenumber(kernel)


def _check_callback(kernel: "Function | Entries") -> None:
    if not callable(kernel.f):
        raise TypeError(f"f must be callable, not {type(kernel.f).__name__}")
    if kernel.dtype is not None:
        is_complex_dtype(kernel.dtype)
    _declared(kernel)


@dataclass(frozen=True)
class Function(Kernel):
    """A Python function f(X, Y) from (m, d) and (n, d) arrays to an (m, n) one.

    A bare callable is taken as `Function(f)`. Without `dtype`, one small call finds whether it is
    real or complex. The keywords declare what sixlr knows of a built-in kernel; those that could
    spoil a result are tested.

    Products and factorizations may call f again, so its values must not change while a matrix of
    it is in use. Only scikit-learn's kernels are copied.

    Args:
        symmetric: f(X, Y) equals f(Y, X).T, with no conjugate.
        cheap: an entry takes a few nanoseconds, so `hierarchical` need not hold any.
        translation_invariant: it depends on x - y alone, and may be evaluated at any points.
        radial: it is a smooth function of |x - y| > 0. This implies `symmetric` and
            `translation_invariant`. It is for scalar kernels.
        components: (p, q) if it returns p rows and q columns for each pair of points, interleaved:
            an (m p, n q) array.
        wavenumber: k, if it oscillates like exp(i k |x - y|); the highest, among several.
            `hierarchical` then costs O(n log n) at any frequency.
    """

    f: BlockFunction
    dtype: DTypeLike | None = None
    _: KW_ONLY
    symmetric: bool = False
    cheap: bool = False
    translation_invariant: bool = False
    radial: bool = False
    components: tuple[int, int] = (1, 1)
    wavenumber: complex = 0

    def __post_init__(self) -> None:
        _check_callback(self)

    def _returns_complex(self, x: NativeSide, y: NativeSide) -> bool:
        if self.dtype is not None:
            return is_complex_dtype(self.dtype)
        rows, cols = side_points(x)[:2].copy(), side_points(y)[-3:].copy()
        # Points that the core is about to reject must not reach the function.
        usable = rows.size and cols.size and rows.shape[1] == cols.shape[1]
        if not (usable and np.isfinite(rows).all() and np.isfinite(cols).all()):
            return False
        block = _checked_block(self.f, rows, cols, "the kernel", _components(self))
        return block.dtype.kind == "c"

    def _native(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        return self._typed(self._returns_complex(x, y))

    def _typed(self, is_complex: bool) -> _core.Kernel:
        call = checked_function(_weakly(self), is_complex, "the kernel", _components(self))
        return _core.function(call, is_complex, _declared(self))


@dataclass(frozen=True)
class Entries(Kernel):
    """Your own matrix: f(rows, cols) takes two index arrays and returns that block.

    X and Y then only locate the unknowns. The keywords are as for `Function`.
    """

    f: BlockFunction
    dtype: DTypeLike = float
    _: KW_ONLY
    symmetric: bool = False
    cheap: bool = False
    wavenumber: complex = 0

    def __post_init__(self) -> None:
        _check_callback(self)

    def _native(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        is_complex = is_complex_dtype(self.dtype)
        call = checked_function(_weakly(self), is_complex, "the kernel")
        return _core.entries(call, is_complex, _declared(self))

    def _for_weights(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        return self._native(x, y)  # It sums nothing.


_SIGNATURE = "void f(int64_t m, int64_t n, int64_t d, const double *x, const double *y, T *out)"


def _address_of(pointer: Any) -> int:
    """Return the address of a C function, after checking its signature where that is known."""
    pointer = getattr(pointer, "ctypes", pointer)  # A numba cfunc offers itself through ctypes.
    arity = None
    if isinstance(pointer, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        address = ctypes.cast(pointer, ctypes.c_void_p).value or 0
        arity = None if pointer.argtypes is None else len(pointer.argtypes)
    elif type(pointer).__module__ == "_cffi_backend":
        from cffi import FFI

        address, kind = int(FFI().cast("uintptr_t", pointer)), FFI().typeof(pointer)
        arity = len(kind.args) if kind.kind == "function" else None
    elif isinstance(pointer, int) and not isinstance(pointer, bool):
        address = pointer
    else:
        raise TypeError(
            "pointer must be a numba cfunc, a ctypes or cffi function, or an address, "
            f"not {type(pointer).__name__}"
        )
    if arity not in (None, 6):
        raise TypeError(f"pointer takes {arity} arguments, but it must be {_SIGNATURE}")
    if address <= 0:
        raise ValueError("pointer is null")
    return address


@dataclass(frozen=True)
class Compiled(Kernel):
    """A C function, run on all threads at once without the GIL.

        void f(int64_t m, int64_t n, int64_t d, const double *x, const double *y, T *out)

    The arrays x (m, d), y (n, d) and out (m, n) are row-major, and T is double or double complex.
    With `components=(p, q)`, out is (m p, n q).
    `pointer` is a numba cfunc, a ctypes or cffi function, or an address. The keywords are as for
    `Function`.
    """

    pointer: Any
    dtype: DTypeLike = float
    _: KW_ONLY
    symmetric: bool = False
    cheap: bool = False
    translation_invariant: bool = False
    radial: bool = False
    components: tuple[int, int] = (1, 1)
    wavenumber: complex = 0

    def __post_init__(self) -> None:
        _address_of(self.pointer)
        _declared(self)
        if np.dtype(self.dtype) != scalar_type(is_complex_dtype(self.dtype)):
            raise TypeError(f"dtype must be float64 or complex128, not {np.dtype(self.dtype)}")

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a Compiled kernel cannot be pickled: its address is this process's own")

    def _native(self, x: NativeSide, y: NativeSide) -> _core.Kernel:
        address, is_complex = _address_of(self.pointer), is_complex_dtype(self.dtype)
        return _core.compiled(address, is_complex, _declared(self))


KernelLike = Kernel | BlockFunction


def as_kernel(kernel: object) -> Kernel:
    """Return the object to hold for as long as the core's kernel that is made from it."""
    if is_unchanged(kernel):
        if isinstance(kernel, Function) and is_scikit_learns(kernel.f):
            return copy.deepcopy(kernel)  # Their optimizers change them in place.
        return kernel
    if isinstance(kernel, type):
        raise TypeError(
            f"kernel must be an instance: write {kernel.__name__}(...), with the brackets"
        )
    if not callable(kernel):
        raise TypeError(
            f"kernel must be one of sixlr.kernels or a callable, not {type(kernel).__name__}"
        )
    return as_kernel(Function(kernel, symmetric=is_scikit_learns(kernel)))


def complex_kernel(kernel: Kernel) -> _core.Kernel | None:
    """Return a function of unknown type as a complex kernel, and None for any other kernel."""
    return kernel._typed(True) if isinstance(kernel, Function) and kernel.dtype is None else None


def kernels_for_loading(kernel: Kernel | None) -> list[_core.Kernel]:
    """Return the core's kernel; for a function of unknown type, a real and a complex one."""
    if kernel is None:
        return []
    nothing = np.empty((0, 1))
    kernels = kernel._for_weights(nothing, nothing), complex_kernel(kernel)
    return [native for native in kernels if native is not None]
