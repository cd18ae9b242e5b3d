"""The wave part of capytaine's matrices, compressed at one frequency.

capytaine interpolates it in a table, whose error of 4e-4 jumps from cell to cell. That does not
compress, yet it moves small coefficients by up to 1%. So the part is compressed from a smoother
table, and what then differs from capytaine's entries is added as means over groups of panels.
"""

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sparse

from sixlr import hierarchical, kernels
from sixlr._inputs import Array
from sixlr.hosts._green import Sea, wave_part
from sixlr.hosts._panels import SINGLE, Panels, Product, Targets, batches, checked, groups

_TOL = 5e-5  # Five times the error of the smoother table.
_GROUPS = 1500  # Their means leave about a tenth of a coefficient's error.
_PANELS_A_WAVE = 25  # The longest wave that is declared on a hull.


class Sample:
    """Groups of panels that lie and face alike, with a random row and column from each."""

    def __init__(self, panels: Panels) -> None:
        areas, rng = panels.faces_areas, np.random.default_rng(0)
        width = np.sqrt(areas.sum() / _GROUPS)
        parts = groups(np.hstack([panels.faces_centers, 4 * width * panels.faces_normals]), _GROUPS)
        labels = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        self.members = sparse.csr_array((np.ones(len(areas)), (np.concatenate(parts), labels)))
        self.rows, self.cols = np.transpose(
            [rng.choice(part, 2, p=areas[part] / areas[part].sum()) for part in parts]
        )


def compress(
    green: Any,
    fine: Any,
    sea: Sea,
    targets: Targets,
    panels: Panels,
    adjoint: bool,
    layers: list[int],
    sample: Sample | None,
) -> list[Product]:
    """Return the products with these layers. The means need a `sample`, and the panels as targets.

    One evaluation gives an entry of both layers, and they share the skeletons of the side without
    normals. So they are one matrix, with a row for each layer at each point of the other side.
    """
    x, y = targets.faces_centers, panels.faces_centers * (1, 1, -1)  # It is singular at images.
    stacked, other = (x, y) if adjoint else (y, x)
    k = sea.wavenumber if sea.wavenumber < np.inf else 0
    # K is a derivative of S. This makes them alike in size, so that one tolerance suits both.
    scales = np.where(np.equal(layers, SINGLE), max(k, 1 / np.ptp(np.r_[x, y], axis=0).max()), 1)
    shape = len(layers), len(stacked)

    def block(function: Any, rows: Array, cols: Array) -> Array:
        i, j = (rows, cols) if adjoint else (cols, rows)
        both = wave_part(function, sea, targets.take(i), panels.take(j), adjoint)
        values = checked(both[layers]) * scales[:, None, None]
        return np.asarray(values if adjoint else values.swapaxes(1, 2))

    def entries(rows: Array, cols: Array) -> Array:
        layer, point = np.divmod(rows, len(stacked))
        distinct, place = np.unique(point, return_inverse=True)
        return np.asarray(block(fine, distinct, cols)[layer, place])

    if sample:
        # Long waves hardly decay either. Declared shorter, they get cones, which sample every
        # direction. Otherwise distant bodies are missed, and the repair takes half the matrix.
        k = max(k, 2 * np.pi / (_PANELS_A_WAVE * np.sqrt(panels.faces_areas.mean())))
    kernel = kernels.Entries(entries, complex, wavenumber=k)
    A = hierarchical(kernel, np.tile(stacked, (len(layers), 1)), other, _TOL)

    if sample:
        # One pair of panels stands for each pair of groups. A force sums over millions of them.
        means = np.empty((len(layers), len(sample.rows), len(sample.cols)), np.complex64)
        for some in batches(len(sample.cols)):
            units = np.equal.outer(np.arange(len(other)), sample.cols[some]).astype(complex)
            held = (A @ units).reshape(*shape, -1)[:, sample.rows]
            means[..., some] = block(green, sample.rows, sample.cols[some]) - held

    def product(layer: int, v: Array) -> Array:
        v = v * panels.faces_areas / scales[layer]
        if adjoint:
            out = (A @ v).reshape(shape)[layer]
        else:
            out = np.outer(np.arange(len(layers)) == layer, v).ravel() @ A
        if sample:
            mean = means[layer] if adjoint else means[layer].T
            out = out + sample.members @ (mean @ (v @ sample.members).astype(np.complex64))
        return np.asarray(out)

    return [partial(product, layer) for layer in range(len(layers))]
