"""The assembler for bempp-cl, and sixlr's own integrals, against bempp-cl's dense matrices."""

import numpy as np
import pytest
import triangle_meshes
from references import relative

from sixlr import bem, kernels

# bempp-cl and its compiler warn about their own code.
pytestmark = pytest.mark.filterwarnings("ignore")

K = 1.5 + 0.1j


@pytest.fixture(scope="module")
def bempp():
    return pytest.importorskip("bempp_cl.api")


@pytest.fixture(scope="module")
def grid(bempp):
    """An ellipsoid, whose upper half is segment 1."""
    vertices, faces = triangle_meshes.sphere(6)
    segments = vertices[faces].mean(axis=1)[:, 2] > 0
    return bempp.Grid((vertices * [1.5, 1, 0.7]).T, faces.T, segments.astype(np.uint32))


def compare(operator, trial, test, *wavenumber):
    """Return the dense matrix, to which the compressed one must be close."""
    from sixlr.hosts.bempp import Assembler

    exact, found = (
        operator(trial, trial, test, *wavenumber, assembler=assembler).weak_form()
        for assembler in ("dense", Assembler(1e-8))
    )
    assert found.dtype == exact.dtype
    x = np.exp(1j * np.outer(np.arange(exact.shape[1]), [1, 2, 3]))
    assert relative(found @ x, exact @ x) < 1e-7
    return exact.to_dense()


def test_laplace(bempp, grid):
    """The gap to `bem` is the error of bempp-cl's rules."""
    laplace, hats = bempp.operators.boundary.laplace, bempp.function_space(grid, "P", 1)
    space = bem.Space(grid.vertices.T, grid.elements.T, "linear")
    for operator, layer in (
        (laplace.double_layer, "double"),
        (laplace.hypersingular, "hypersingular"),
    ):
        ours = bem.operator(kernels.Laplace3D(), space, **{layer: 1 if layer == "double" else -1})
        assert relative(ours.toarray(), compare(operator, hats, hats)) < 2e-3
    half = bempp.function_space(grid, "P", 1, segments=[1], swapped_normals=[1])
    compare(laplace.double_layer, half, hats)
    other = bempp.Grid(grid.vertices + 3, grid.elements)
    compare(laplace.double_layer, hats, bempp.function_space(other, "P", 1))


def test_helmholtz(bempp, grid):
    operators, hats = bempp.operators.boundary, bempp.function_space(grid, "P", 1)
    constants = bempp.function_space(grid, "DP", 0)
    compare(operators.helmholtz.adjoint_double_layer, constants, hats, K)
    compare(operators.modified_helmholtz.single_layer, constants, constants, 2.0)
    space = bem.Space(grid.vertices.T, grid.elements.T, "linear")
    ours = bem.operator(kernels.Helmholtz3D(K), space, hypersingular=-1).toarray()
    assert relative(ours, compare(operators.helmholtz.hypersingular, hats, hats, K)) < 2e-3


@pytest.mark.parametrize(
    ("name", "layers"),
    [("electric_field", {"single": -1j * K}), ("magnetic_field", {"double": -1})],
)
def test_maxwell(bempp, grid, name, layers):
    trial, test = (bempp.function_space(grid, kind, 0) for kind in ("RWG", "SNC"))
    exact = compare(getattr(bempp.operators.boundary.maxwell, name), trial, test, K)
    space = bem.Space(grid.vertices.T, grid.elements.T, "rwg")
    ours = bem.operator(kernels.Maxwell(K), space, tol=1e-4, **layers).toarray()
    order = np.argsort(np.lexsort(np.sort(grid.edges, axis=0)[::-1]))
    edges = np.empty(len(order), int)
    edges[trial.local2global] = order[grid.element_edges.T]
    assert relative(ours[np.ix_(edges, edges)], exact) < 5e-3


def test_a_dual_space(bempp, grid):
    """bempp-cl has no dense matrix for it, but its functions add up to 1, as the constants do."""
    from sixlr.hosts.bempp import Assembler

    dual = bempp.function_space(grid, "DUAL", 0)
    layer = bempp.operators.boundary.laplace.double_layer(dual, dual, dual, assembler=Assembler())
    total = (layer.weak_form() @ np.ones(dual.global_dof_count)).sum()
    assert total == pytest.approx(-grid.volumes.sum() / 2, rel=1e-3)
