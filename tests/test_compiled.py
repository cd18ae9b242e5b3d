"""Kernels given as C function pointers."""

import ctypes
import gc

import numpy as np
import pytest
from references import inverse_distance, relative, square
from surfaces import assemble, panels, torus_patch

import sixlr
from sixlr import kernels

X, Y = square(15), square(13, 2.0)
DOUBLES = ctypes.POINTER(ctypes.c_double)
Signature = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3, *[DOUBLES] * 3)


def skewed(dtype):
    """It is not symmetric, so that swapped arguments or a transposed output would show."""

    def dense(x, y):
        s = inverse_distance(x, y)
        return (2 + x[:, :1]) * s * (np.exp(2j / s) if dtype is complex else 1)

    return dense


def from_ctypes(dtype):
    def fill(m, n, d, x, y, out):
        view = np.ctypeslib.as_array
        values = skewed(dtype)(view(x, (m, d)), view(y, (n, d))).view(float)
        view(out, values.shape)[:] = values

    return Signature(fill)


def from_cffi(dtype):
    ffi = pytest.importorskip("cffi").FFI()

    def view(pointer, rows, cols, kind=float):
        memory = ffi.buffer(pointer, rows * cols * np.dtype(kind).itemsize)
        return np.frombuffer(memory, kind).reshape(rows, cols)

    @ffi.callback("void(int64_t, int64_t, int64_t, const double *, const double *, void *)")
    def fill(m, n, d, x, y, out):
        view(out, m, n, dtype)[:] = skewed(dtype)(view(x, m, d), view(y, n, d))

    return fill


def from_numba(dtype):
    numba = pytest.importorskip("numba")
    types, is_complex = numba.types, dtype is complex
    size, points = types.int64, types.CPointer(types.float64)
    values = types.CPointer(types.complex128 if is_complex else types.float64)
    phase = numba.njit((lambda r: np.exp(2j * r)) if is_complex else (lambda r: 1.0))

    @numba.cfunc(types.void(size, size, size, points, points, values))
    def fill(m, n, d, x, y, out):
        for i in range(m):
            for j in range(n):
                r2 = 0.0
                for k in range(d):
                    r2 += (x[i * d + k] - y[j * d + k]) ** 2
                out[i * n + j] = (2 + x[i * d]) * phase(np.sqrt(r2)) / np.sqrt(r2)

    return fill


@pytest.fixture(scope="module", params=[float, complex])
def dtype(request):
    return request.param


@pytest.fixture(scope="module", params=[from_numba, from_ctypes, from_cffi])
def kernel(request, dtype):
    return kernels.Compiled(request.param(dtype), dtype)


def test_dense_values(kernel, dtype):
    assert kernel(X, Y).dtype == dtype
    assert relative(kernel(X, Y), skewed(dtype)(X, Y)) < 1e-14


@pytest.mark.parametrize("nodes", ["points", "chebyshev"])
@pytest.mark.parametrize("store", [True, False])
def test_blocks(kernel, dtype, nodes, store):
    exact = skewed(dtype)(X, Y)
    block = sixlr.low_rank(kernel, X, Y, 1e-9, nodes=nodes, store=store)
    assert relative(block.toarray(), exact) <= 1e-9
    assert relative(block.T @ np.eye(len(X)), exact.T) <= 1e-9


def test_galerkin_blocks(kernel, dtype):
    rows, cols = panels(torus_patch(0)), panels(torus_patch(1.6), order=4)
    block = sixlr.low_rank(kernel, rows, cols, 1e-7)
    assert relative(block.toarray(), assemble(skewed(dtype), rows, cols)) <= 1e-7


def test_on_two_threads(kernel, dtype):
    x, y = square(130), square(120, 2.0)
    u, v = sixlr.low_rank(kernel, x, y, 1e-8, threads=2).factors()
    assert relative(u[::101] @ v[:, ::7], skewed(dtype)(x[::101], y[::7])) <= 2e-8


def test_a_bare_address():
    function = from_ctypes(float)
    kernel = kernels.Compiled(ctypes.cast(function, ctypes.c_void_p).value)
    assert relative(kernel(X, Y), skewed(float)(X, Y)) < 1e-14


@pytest.mark.parametrize("make", [from_ctypes, from_cffi])
def test_a_block_keeps_its_function_alive(make):
    block = sixlr.low_rank(kernels.Compiled(make(float)), X, Y, store=False)
    gc.collect()
    assert relative(block.toarray(), skewed(float)(X, Y)) <= 1e-6


def test_values_must_be_finite():
    @Signature
    def fill(m, n, d, x, y, out):
        np.ctypeslib.as_array(out, (m, n))[:] = np.nan

    with pytest.raises(ValueError, match="NaN"):
        sixlr.low_rank(kernels.Compiled(fill), X, Y)


@pytest.mark.parametrize(
    ("pointer", "scalar", "error", "message"),
    [
        (inverse_distance, float, TypeError, "must be a numba cfunc"),
        (True, float, TypeError, "must be a numba cfunc"),
        (0, float, ValueError, "null"),
        (Signature(), float, ValueError, "null"),
        (ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs), float, TypeError, "takes 1 arg"),
        (from_ctypes(float), np.float32, TypeError, "float64 or complex128"),
        (from_ctypes(float), int, TypeError, "float or complex"),
    ],
)
def test_bad_arguments(pointer, scalar, error, message):
    with pytest.raises(error, match=message):
        kernels.Compiled(pointer, scalar)


def test_a_cffi_function_of_the_wrong_signature():
    ffi = pytest.importorskip("cffi").FFI()
    with pytest.raises(TypeError, match="takes 2 arguments"):
        kernels.Compiled(ffi.callback("double(double, double)", max))
