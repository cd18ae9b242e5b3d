"""An outside check against bempp-cl's dense assembly. It runs only where that is installed."""

import importlib

import numpy as np
import pytest
from references import relative
from surfaces import LAYERS, centroids

import sixlr
from sixlr import bem, kernels

# bempp-cl and its compiler warn about their own code.
pytestmark = pytest.mark.filterwarnings("ignore")

WAVENUMBER = 2.5


@pytest.fixture(scope="module")
def bempp():
    return pytest.importorskip("bempp_cl.api")


@pytest.fixture(scope="module")
def grid(bempp):
    """An ellipsoid of 512 triangles."""
    sphere = bempp.shapes.regular_sphere(3)
    return bempp.Grid(sphere.vertices * np.array([[1.5], [1], [0.7]]), sphere.elements)


@pytest.mark.parametrize("layer", ["single", "double"])
@pytest.mark.parametrize("equation", ["laplace", "helmholtz"])
def test_galerkin_far_blocks(bempp, grid, equation, layer):
    kernel, parameters = {
        "laplace": (kernels.Laplace3D(), []),
        "helmholtz": (kernels.Helmholtz3D(WAVENUMBER), [WAVENUMBER]),
    }[equation]
    constants = bempp.function_space(grid, "DP", 0)
    operator = getattr(getattr(bempp.operators.boundary, equation), f"{layer}_layer")
    assembled = operator(*[constants] * 3, *parameters, assembler="dense", precision="double")
    vertices, faces = grid.vertices.T, grid.elements.T
    along = centroids(vertices, faces)[:, 0]
    rows, cols = along < -0.6, along > 0.6
    exact = assembled.weak_form().to_dense()[np.ix_(rows, cols)]

    # At order 4 both codes use the same 6-point rule. At order 8 the gap is bempp-cl's own error.
    assert bempp.GLOBAL_PARAMETERS.quadrature.regular == 4
    for order, tol, bound in [(4, 1e-4, 1e-4), (4, 1e-10, 1e-10), (8, 1e-10, 1e-6)]:
        x = sixlr.Quadrature.from_triangles(vertices, faces[rows], order)
        y = sixlr.Quadrature.from_triangles(vertices, faces[cols], order, LAYERS[layer][1])
        assert relative(sixlr.low_rank(kernel, x, y, tol).toarray(), exact) <= bound


@pytest.mark.parametrize("double", [False, True])
def test_whole_layers_on_hat_functions(grid, double):
    example, mesh = importlib.import_module("bempp_layers"), (grid.vertices.T, grid.elements.T)
    exact = example.host_operator(mesh, double, "dense").to_dense()
    assert relative(example.compressed_layer(mesh, double, 1e-9).toarray(), exact) <= 1e-9
    assert relative(example.compressed_layer(mesh, double, 1e-9, order=8).toarray(), exact) <= 1e-3


@pytest.mark.parametrize(
    ("ours", "theirs", "sign"),
    [
        ("single", "single_layer", 1),
        ("double", "double_layer", 1),
        ("hypersingular", "hypersingular", -1),
    ],
)
def test_layer_operators(bempp, grid, ours, theirs, sign):
    """The gap is the error of bempp-cl's own rules."""
    hats = bempp.function_space(grid, "P", 1)
    operator = getattr(bempp.operators.boundary.helmholtz, theirs)
    exact = operator(hats, hats, hats, WAVENUMBER, assembler="dense", precision="double")
    space = bem.Space(grid.vertices.T, grid.elements.T, "linear")
    found = bem.operator(kernels.Helmholtz3D(WAVENUMBER), space, **{ours: sign})
    assert relative(found.toarray(), exact.weak_form().to_dense()) <= 2e-3
