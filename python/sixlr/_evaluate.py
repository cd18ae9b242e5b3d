"""One product, from points to result."""

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from sixlr import _core
from sixlr._hierarchical import as_sides
from sixlr._inputs import Array, as_flag, as_operand, as_real, linear_buffers
from sixlr._kernel import KernelLike, as_kernel
from sixlr._quadrature import Side, side_points, side_size, warn_if_transposed
from sixlr._run import run_options


@overload
def evaluate(
    kernel: KernelLike,
    X: Side,
    Y: Side,
    v: ArrayLike,
    tol: float = ...,
    *,
    gradient: Literal[False] = ...,
    threads: int | None = ...,
    seed: int = ...,
    progress: bool = ...,
) -> Array: ...
@overload
def evaluate(
    kernel: KernelLike,
    X: Side,
    Y: Side,
    v: ArrayLike,
    tol: float = ...,
    *,
    gradient: Literal[True],
    threads: int | None = ...,
    seed: int = ...,
    progress: bool = ...,
) -> tuple[Array, Array]: ...
def evaluate(
    kernel: KernelLike,
    X: Side,
    Y: Side,
    v: ArrayLike,
    tol: float = 1e-6,
    *,
    gradient: bool = False,
    threads: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Array | tuple[Array, Array]:
    """Return K(X, Y) @ v, by the quickest way to a single product. Nothing is kept.

    That is the direct sum, or skeletons whose result is checked on true rows. The error is at most
    `tol` times the result's norm; or where its terms cancel, times the norm that a random v of the
    same size would give. For more than a few products, build a `hierarchical` matrix.

    Args:
        X: the targets.
        Y: the sources, which may be a `Quadrature`.
        v: a vector, or a column for each product.
        gradient: return the pair of the values and their derivatives in x. Those have one more
            axis, which is last, and meet `tol` on their own. It needs a built-in or `Radial`
            kernel.

    The other arguments, and the errors, are those of `hierarchical`.
    """
    x, y = as_sides(X, Y)
    warn_if_transposed(x, y)
    kernel = as_kernel(kernel)
    native = kernel._for_weights(x, y)
    operand = as_operand(v, "v", side_size(y, native.components[1]))
    rows, dim = side_size(x, native.components[0]), side_points(x).shape[1]
    given, out, values = linear_buffers(operand, rows, native.is_complex)
    has_gradient = as_flag(gradient, "gradient")
    _, derivatives, slopes = linear_buffers(operand, rows * dim * has_gradient, native.is_complex)
    with run_options(threads, seed, progress) as run:
        wanted = derivatives if has_gradient else None
        _core.evaluate(native, x, y, given, out, wanted, as_real(tol, "tol"), run)
    if not has_gradient:
        return values
    return values, np.moveaxis(slopes.reshape(rows, dim, *operand.shape[1:]), 1, -1)
