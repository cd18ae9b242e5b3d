"""Matrices of blocks."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy.sparse import eye

from sixlr import _core
from sixlr._inputs import Array
from sixlr._operator import Operator, _Foreign, _product
from sixlr._report import Report


def _restrictions(starts: list[int]) -> list[Operator]:
    """Return, for each part, the rows of the identity that pick it out of the whole."""
    whole = eye(starts[-1], format="csr")
    return [_Foreign(whole[first:end]) for first, end in pairwise(starts)]


class _Block(Operator):
    """The sum of Eᵢ Aᵢⱼ Fⱼᵀ, where Eᵢ and Fⱼ are columns of the identity."""

    def __init__(self, blocks: dict[tuple[int, int], Operator], sizes: list[list[int]]) -> None:
        self._blocks, self._starts = blocks, [[0, *accumulate(side)] for side in sizes]
        rows, cols = map(_restrictions, self._starts)
        lines: list[Any] = [0] * len(rows)
        for (i, j), part in blocks.items():
            lines[i] = lines[i] + _product(part, cols[j])
        whole: Any = sum(row.T @ line for row, line in zip(rows, lines, strict=True))
        self._sum: Operator = whole
        super().__init__(self._sum.shape, self._sum.dtype)

    def _apply(self, operand: Array, transpose: bool) -> Array:
        return self._sum._apply(operand, transpose)

    def _system(self) -> tuple[_core.Operator, bool, bool]:
        return self._sum._in_core(), False, False

    @property
    def nbytes(self) -> int:
        return self._sum.nbytes

    @property
    def report(self) -> Report:
        return self._sum.report

    def toarray(self) -> Array:
        dense, (tops, lefts) = np.zeros(self.shape, self.dtype), self._starts
        for (i, j), part in self._blocks.items():
            dense[tops[i] : tops[i + 1], lefts[j] : lefts[j + 1]] = part.toarray()
        return dense

    def diagonal(self) -> Array:
        tops, lefts = self._starts
        if tops != lefts:
            return super().diagonal()
        entries = np.zeros(self.shape[0], self.dtype)
        for (i, j), part in self._blocks.items():
            if i == j:
                entries[tops[i] : tops[i + 1]] = part.diagonal()
        return entries

    def _details(self) -> list[str]:
        counts = " x ".join(str(len(starts) - 1) for starts in self._starts)
        return [f"{counts} blocks", f"{self.nbytes / 1e6:.3g} MB"]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Block, (self._blocks, [np.diff(starts).tolist() for starts in self._starts])


def _as_rows(blocks: Any) -> list[Sequence[Any]]:
    if isinstance(blocks, np.ndarray) and blocks.dtype == object:
        blocks = blocks.tolist()
    kinds = (list, tuple)
    if not isinstance(blocks, kinds) or not all(isinstance(row, kinds) for row in blocks):
        raise TypeError("blocks must be a list of rows of blocks, such as [[A, B], [C, None]]")
    if not blocks or not blocks[0]:
        raise ValueError("blocks must have at least one row and column")
    for i, row in enumerate(blocks):
        if len(row) != len(blocks[0]):
            raise ValueError(
                f"blocks[{i}] has {len(row)} blocks, but blocks[0] has {len(blocks[0])}"
            )
    return list(blocks)


def block(blocks: Sequence[Sequence[Any]]) -> Operator:
    """Return the matrix of these blocks, as SciPy's `block_array` does: `[[A, B], [C, None]]`.

    A block is an operator, which is shared; a sparse or dense matrix, which is copied; or None for
    zeros. A square result has `solve` and `factorize`.
    """
    rows, parts = _as_rows(blocks), {}
    sizes = [[-1] * len(rows), [-1] * len(rows[0])]
    for i, row in enumerate(rows):
        for j, given in enumerate(row):
            if given is None:
                continue
            name = f"blocks[{i}][{j}]"
            part = parts[i, j] = given if isinstance(given, Operator) else _Foreign(given, name)
            for side, k, line in ((0, i, "row"), (1, j, "column")):
                if sizes[side][k] not in (-1, part.shape[side]):
                    raise ValueError(
                        f"{name} has {part.shape[side]} {line}s, but an earlier block in its "
                        f"{line} has {sizes[side][k]}"
                    )
                sizes[side][k] = part.shape[side]
    for known, line in zip(sizes, ("row", "column"), strict=True):
        if -1 in known:
            raise ValueError(f"{line} {known.index(-1)} of blocks has no matrix to tell its size")
    return _Block(parts, sizes)
