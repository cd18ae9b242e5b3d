"""Compressed boundary operators for bempp-cl. See docs/bem.md."""

try:
    from bempp_cl.api.assembly.discrete_boundary_operator import GenericDiscreteBoundaryOperator
    from bempp_cl.api.integration.triangle_gauss import rule
    from bempp_cl.api.space.space import return_compatible_representation
except ImportError as error:
    raise ImportError(
        "sixlr.hosts.bempp needs bempp-cl; install it with: pip install 'bempp-cl>=0.4.2,<0.5'"
    ) from error

from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import LinearOperator

from sixlr import Quadrature, _inputs, hierarchical, kernels
from sixlr._inputs import Array

__all__ = ["Assembler"]

_PAIRS_AT_A_TIME = 4096


class _Side:
    """A space at the nodes of the regular rule. Arrays go by element, shape function and node."""

    def __init__(self, space: Any, order: int) -> None:
        grid, elements = space.grid, space.support_elements
        nodes, weights = rule(order)
        self.space, self.faces = space, grid.elements.T[elements]
        corners = grid.vertices.T[self.faces]
        self.edges = corners[:, 1:] - corners[:, :1]
        self.points = corners[:, :1] + nodes.T @ self.edges
        self.normals = (grid.normals * space.normal_multipliers[:, None])[elements, None, None]
        self.shapes = space.shapeset.evaluate(nodes)
        self.doubled_areas = grid.integration_elements[elements, None, None]
        self.weights = self.doubled_areas * weights
        numbers, factors = space.local2global[elements], space.local_multipliers[elements]
        places = numbers.ravel(), np.arange(numbers.size)
        shape = space.grid_dof_count, numbers.size
        self.gather = space.dof_transformation.T @ sparse.csr_array(
            (factors.ravel(), places), shape
        )

    def values(self) -> Array:
        return np.asarray(self.weights * self.shapes[0])[..., None]

    def curls(self) -> Array:
        slopes = np.array([[-1, -1], [1, 0], [0, 1]]) @ np.linalg.pinv(self.edges).swapaxes(1, 2)
        return np.asarray(self.weights[..., None] * np.cross(self.normals, slopes[:, :, None]))

    def currents(self) -> Array:
        """Return the RWG functions' three components, and then their divergence."""
        sides = np.stack([*self.edges.swapaxes(0, 1), self.edges[:, 1] - self.edges[:, 0]], 1)
        vectors = np.einsum("diq,eda->eiqa", self.shapes, self.edges)
        both = np.concatenate([vectors, np.full_like(vectors[..., :1], 2)], axis=-1)
        lengths = np.linalg.norm(sides, axis=2, keepdims=True)
        return np.asarray((self.weights * lengths / self.doubled_areas)[..., None] * both)

    def matrix(self, weights: Array) -> Any:
        """Return a row for each function, and a column for each node and what follows that."""
        blocks = weights.reshape(*weights.shape[:2], -1)
        count = np.arange(len(blocks) + 1)
        return sparse.csr_array(self.gather @ sparse.bsr_array((blocks, count[:-1], count)))

    def rule(self, weights: Array) -> Quadrature:
        given = [self.matrix(weights), None]
        return Quadrature.from_matrix(
            self.points.reshape(-1, 3), *(given if weights.shape[3] == 1 else given[::-1])
        )


def _weights(descriptor: Any, k: complex, test: _Side, trial: _Side) -> list[Array]:
    """Return both sides' weights on G, or on its gradient, with a last axis for the terms."""
    kind, sides = descriptor.assembly_type, (test, trial)
    if kind == "default_scalar":
        derived = "adjoint" in descriptor.kernel_type, "double" in descriptor.kernel_type
        return [
            (side.values() * (side.normals if is_derived else 1))[..., None]
            for side, is_derived in zip(
                sides, (derived[0], derived[1] and not derived[0]), strict=True
            )
        ]
    if kind.endswith("hypersingular"):
        terms = [[side.curls()] for side in sides]
        if k:
            terms[0].append(np.real_if_close(-k * k) * test.values() * test.normals)
            terms[1].append(trial.values() * trial.normals)
        return [np.concatenate(own, axis=-1)[..., None, :] for own in terms]
    rows, cols = (side.currents()[..., None, :] for side in sides)
    if kind == "maxwell_electric_field":
        return [rows * [-1j * k, -1j * k, -1j * k, 1j / k], cols]
    if kind == "maxwell_magnetic_field":
        return [np.cross(np.eye(3), rows[..., :3]), cols[..., :3]]
    raise ValueError(f"sixlr has no assembler for {descriptor.identifier}; use bempp-cl's own")


def _on_touching(k: complex, test: _Side, trial: _Side, rows: Array, cols: Array) -> Any:
    """Return what the regular rule gives between elements that share a vertex."""
    corners = [
        sparse.csr_array(
            (np.ones(side.faces.size), side.faces.ravel(), np.arange(0, side.faces.size + 1, 3)),
            (len(side.faces), side.space.grid.number_of_vertices),
        )
        for side in (test, trial)
    ]
    pairs = sparse.csr_array(corners[0] @ corners[1].T).tocoo()
    blocks = []
    for first in range(0, pairs.nnz, _PAIRS_AT_A_TIME):
        a, b = (line[first : first + _PAIRS_AT_A_TIME] for line in (pairs.row, pairs.col))
        d = test.points[a, :, None] - trial.points[b, None]
        r = np.linalg.norm(d, axis=-1, keepdims=True)
        inverse = np.divide(1, r, out=np.zeros_like(r), where=r > 0)
        values = np.exp(1j * k * r) * inverse / (4 * np.pi)
        if max(rows.shape[3], cols.shape[3]) > 1:
            values = values * (1j * k - inverse) * inverse * (d if rows.shape[3] > 1 else -d)
        blocks.append(np.einsum("tiqac,tqpa,tjpac->tij", rows[a], values, cols[b], optimize=True))
    starts = np.searchsorted(pairs.row, np.arange(len(rows) + 1))
    shape = test.gather.shape[1], trial.gather.shape[1]
    local = sparse.bsr_array((np.concatenate(blocks), pairs.col, starts), shape)
    return test.gather @ local.tocsr() @ trial.gather.T


def _sum_of_terms(on_nodes: Any, rows: Any, cols: Any, terms: int, correction: Any) -> Any:
    """All terms go through the nodes' matrix together, so the errors in a charge spare loops."""

    def product(x: Array, matrices: tuple[Any, ...] = (rows, on_nodes, cols, correction)) -> Array:
        left, middle, right, added = matrices
        fields = middle @ (right.T @ x).reshape(middle.shape[1], -1)
        far = (left @ fields.reshape(middle.shape[0] * terms, -1)).reshape(-1, *x.shape[1:])
        return np.asarray(far + added @ x)

    def adjoint(x: Array) -> Array:
        return product(x.conj(), (cols, on_nodes.T, rows, correction.T)).conj()

    return LinearOperator(correction.shape, product, adjoint, product, on_nodes.dtype)


class Assembler:
    """Pass one as the `assembler` of bempp-cl's Laplace, Helmholtz and Maxwell boundary operators.

    The spaces, the quadrature orders and the singular integrals are bempp-cl's own, so the result
    agrees with its dense matrix. One object serves any number of operators.

    Args:
        tol: the relative error of the compression, as in `sixlr.hierarchical`.
    """

    def __init__(self, tol: float = 1e-6) -> None:
        self._tol = _inputs.as_real(tol, "tol")

    def assemble(self, descriptor: Any, device_interface: str, precision: str) -> Any:
        """Return the weak form. bempp-cl calls this."""
        singular = descriptor.singular_part
        spaces = return_compatible_representation(singular.dual_to_range, singular.domain)
        test, trial = (_Side(space, singular.parameters.quadrature.regular) for space in spaces)
        kernel: kernels.Kernel = kernels.Laplace3D()
        k = complex(*descriptor.options)
        if descriptor.is_complex:
            kernel = kernels.Helmholtz3D(k)
        elif k:  # The modified Helmholtz equation.
            kernel, k = kernel * kernels.Exponential(1 / k.real), 1j * k
        rows, cols = _weights(descriptor, k, test, trial)
        correction = sparse.csr_array(singular.weak_form().to_sparse())
        if correction.nnz:
            regular = _on_touching(k, test, trial, rows, cols)
            correction = correction - (regular if descriptor.is_complex else regular.real)
        if rows.shape[-1] == 1:
            rules = test.rule(rows), trial.rule(cols)
            matrix = hierarchical(kernel, *rules, self._tol, correction=correction)
            return GenericDiscreteBoundaryOperator(matrix)
        x, y = test.points.reshape(-1, 3), trial.points.reshape(-1, 3)
        targets = Quadrature.from_matrix(x, None, sparse.eye(x.size)) if rows.shape[3] > 1 else x
        on_nodes = hierarchical(kernel, targets, y, self._tol)
        return GenericDiscreteBoundaryOperator(
            _sum_of_terms(
                on_nodes, test.matrix(rows), trial.matrix(cols), cols.shape[-1], correction
            )
        )
