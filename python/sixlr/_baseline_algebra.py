"""The factorizations behind the baselines. Each returns U and V, whose product approximates K."""

from typing import TypeAlias

import numpy as np
import scipy.linalg

from sixlr._baseline_matrix import Indices, KernelMatrix
from sixlr._inputs import Array, Floats

Factors: TypeAlias = tuple[Array, Array]

EPSILON = float(np.finfo(np.float64).eps)
_SAMPLE = 128


def norm(values: Array) -> float:
    """The Frobenius norm, safe from overflow and underflow."""
    return float(scipy.linalg.norm(values.ravel("K"), check_finite=False)) if values.size else 0.0


def relative_error(u: Array, v: Array, exact: Array) -> float:
    error, size = norm(u @ v - exact), norm(exact)
    return error / size if size > 0 else (np.inf if error > 0 else 0.0)


def tail_errors(values: Floats) -> Floats:
    """Entry k is the relative Frobenius error of keeping k of the falling singular values."""
    if not values.any():
        return np.zeros(len(values) + 1)
    tails: Floats = np.sqrt(np.r_[np.cumsum((values[::-1] / values[0]) ** 2)[::-1], 0])
    tails /= tails[0]
    return tails


class Sample:
    """True entries on uniformly drawn rows and columns."""

    def __init__(self, matrix: KernelMatrix, rng: np.random.Generator) -> None:
        self._rows, self._cols = (rng.choice(n, min(n, _SAMPLE), False) for n in matrix.shape)
        self._exact = matrix.block(self._rows, self._cols)

    def error(self, u: Array, v: Array) -> float:
        return relative_error(u[self._rows], v[:, self._cols], self._exact)


def cross_factors(columns: Array, core: Array, rows: Array) -> Factors:
    """Split columns @ inv(core) @ rows stably, leaving out pivots that are only rounding."""
    if core.size == 0:
        return columns, rows
    q, r, order = scipy.linalg.qr(core, pivoting=True)
    rank = int((abs(r.diagonal()) > EPSILON * abs(r[0, 0])).sum())
    if rank == 0:
        return columns[:, :0], rows[:0]
    u = scipy.linalg.solve_triangular(r[:rank, :rank], columns[:, order[:rank]].T, trans="T")
    return u.T, q[:, :rank].conj().T @ rows


def adaptive_cross(
    matrix: KernelMatrix, tol: float, most: int, rng: np.random.Generator
) -> tuple[Factors, tuple[Indices, Indices]]:
    """Partially pivoted ACA. Returns the factors, and the pivots' rows and columns."""
    most_misses = 32
    m, n = matrix.shape
    # One cross per row. No entry of v is above 1, and u is in units of the first pivot.
    u, v = np.empty((0, m), matrix.dtype), np.empty((0, n), matrix.dtype)
    unit, norm2, misses, i = 1.0, 0.0, 0, 0
    rows: list[int] = []
    cols: list[int] = []
    unused = np.ones(m, bool)
    spare_rows = iter(rng.permutation(m))
    while len(rows) < most and unused.any():
        k = len(rows)
        unused[i] = False
        entries = matrix.block(rows=np.array([i]))[0]
        row = entries - unit * (u[:k, i] @ v[:k])
        row[cols] = 0
        j = int(abs(row).argmax())
        # A zero or repeated row gives no pivot. Once there is a cross, a run of them is the end.
        if abs(row[j]) <= 4 * EPSILON * abs(entries).max():
            misses += 1
            if k > 0 and misses == most_misses:
                break
            i = next((int(spare) for spare in spare_rows if unused[spare]), i)
            continue
        if k == 0:
            unit = float(abs(row[j]))
        if k == len(u):
            u, v = (np.pad(factor, ((0, max(k, 16)), (0, 0))) for factor in (u, v))
        u[k] = matrix.block(cols=np.array([j]))[:, 0] / unit - v[:k, j] @ u[:k]
        v[k] = row / row[j]
        rows.append(i)
        cols.append(j)
        misses = 0
        step = norm(u[k]) * norm(v[k])
        norm2 += step * step + 2 * float(((u[:k] @ u[k].conj()) @ (v[:k] @ v[k].conj())).real)
        if step * step <= tol * tol * norm2:
            break
        i = int(np.where(unused, abs(u[k]), -1).argmax())
    k = len(rows)
    return (unit * u[:k].T, v[:k].copy()), (np.array(rows, np.intp), np.array(cols, np.intp))


def random_cross(
    matrix: KernelMatrix, tol: float, rank: int | None, rng: np.random.Generator
) -> Factors:
    """The cross on random pivots: `rank` of them, or a quarter more until a sample meets `tol`."""
    m, n = matrix.shape
    row_order, col_order = rng.permutation(m), rng.permutation(n)
    columns, rows = np.empty((m, 0), matrix.dtype), np.empty((0, n), matrix.dtype)
    sample = Sample(matrix, rng) if rank is None else None
    count = min(m, n, 1 if rank is None else rank)
    while True:
        columns = np.c_[columns, matrix.block(cols=col_order[len(rows) : count])]
        rows = np.r_[rows, matrix.block(rows=row_order[len(rows) : count])]
        u, v = cross_factors(columns, columns[row_order[:count]], rows)
        # Where most pivots are only rounding, more of them will not help.
        is_stalled = count > 4 * len(v) + 64
        if sample is None or count == min(m, n) or is_stalled or sample.error(u, v) <= tol:
            return u, v
        count = min(m, n, count + 1 + count // 4)


def truncated_qr(dense: Array, tol: float, most: int) -> tuple[Factors, float]:
    """Column-pivoted QR that stops early, which LAPACK's does not. Overwrites `dense`.

    Also returns the relative error.
    """
    m, n = dense.shape
    size = norm(dense)
    if size == 0:
        return (np.empty((m, 0), dense.dtype), np.empty((0, n), dense.dtype)), 0.0
    residual = np.asfortranarray(dense)
    residual /= size
    blas = scipy.linalg.blas
    add_outer = blas.zgeru if dense.dtype.kind == "c" else blas.dger
    q, r = np.empty((0, m), dense.dtype), np.empty((0, n), dense.dtype)
    while True:
        parts = residual.T.view(np.float64)
        norms2 = np.einsum("ij,ij->i", parts, parts)
        error = float(np.sqrt(norms2.sum()))
        if len(q) == most or error <= max(tol, EPSILON):
            return (q.T, size * r), error
        direction = residual[:, norms2.argmax()]
        direction = direction - (q.conj() @ direction) @ q  # Gram-Schmidt needs a second pass.
        direction /= norm(direction)
        q, r = np.r_[q, direction[None]], np.r_[r, direction.conj()[None] @ residual]
        residual = add_outer(-1, direction, r[-1], a=residual, overwrite_a=True)


def truncated_svd(dense: Array, tol: float, most: int) -> tuple[Factors, float]:
    """The best factors of their rank, and their relative error."""
    u, values, vh = np.linalg.svd(dense, full_matrices=False)
    errors = tail_errors(values)
    rank = min(most, int((errors > tol).sum()))
    return (u[:, :rank] * values[:rank], vh[:rank].copy()), float(errors[rank])
