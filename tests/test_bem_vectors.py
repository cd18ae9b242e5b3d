"""sixlr.bem for elasticity, Stokes flow and Maxwell's equations."""

import itertools
import pickle

import efie
import numpy as np
import pytest
import triangle_meshes
from references import relative
from surfaces import areas, centroids, sheet
from test_bem import TRIANGLE, dense, hull, normals_of, polar_integrals

from sixlr import bem, kernels

STRAIN = np.array([[0.3, -1, 0.5], [0.2, 0.4, 0.7], [-0.6, 0.1, -0.2]])


def linear_field(poisson):
    """A gradient, and its stress at a shear modulus of 2. In a fluid, the pressure is 0.8."""
    gradient = STRAIN - np.trace(STRAIN) / 3 * np.eye(3) * (poisson == 0.5)
    normal = -0.8 if poisson == 0.5 else 4 * poisson / (1 - 2 * poisson) * np.trace(gradient)
    return gradient, 2 * (gradient + gradient.T) + normal * np.eye(3)


@pytest.mark.parametrize(
    ("poisson", "axes"), [(0.3, (1, 0.7, 1.3)), (0.5, (1, 0.7, 1.3)), (-0.2, (1, 1, 0.02))]
)
def test_somiglianas_identities(poisson, axes, rng):
    """A linear displacement is in equilibrium, and both its traces lie in the spaces."""
    kernel = kernels.Stokes(2) if poisson == 0.5 else kernels.Kelvin(2, poisson)
    vertices, _ = mesh = hull(rng, 12, axes)
    hats, constants, points = (bem.Space(*mesh, b) for b in ("linear", "constant", "centroids"))
    gradient, stress = linear_field(poisson)
    u, t, tol = (vertices @ gradient.T + 1).ravel(), (normals_of(mesh) @ stress).ravel(), 1e-5
    for test in (constants, hats, points):
        single = dense(kernel, constants, test, tol, single=1)
        double = dense(kernel, hats, test, tol, double=1, identity=0.5)
        assert np.linalg.norm(single @ t - double @ u) < tol * np.linalg.norm(double)
        if test is not constants:
            adjoint = dense(kernel, constants, test, tol, adjoint=1, identity=-0.5)
            second = dense(kernel, hats, test, tol, hypersingular=1)
            assert np.linalg.norm(second @ u - adjoint @ t) < tol * np.linalg.norm(second)
    inside = centroids(*mesh) - 1e-7 * normals_of(mesh)
    field = dense(kernel, constants, inside, tol, single=1) @ t
    field -= dense(kernel, hats, inside, tol, double=1) @ u
    assert relative(field, (inside @ gradient.T + 1).ravel()) < 10 * tol


@pytest.mark.parametrize("basis", ["linear", "centroids"])
def test_elastic_layers_combine(basis):
    space, kernel = bem.Space(*triangle_meshes.sphere(2), basis), 3 * kernels.Kelvin(2, 0.3)
    layers = {"single": 1j, "double": 2, "adjoint": -1, "hypersingular": 0.5, "identity": 1}
    parts = sum(f * dense(kernel, space, tol=1e-3, **{name: 1}) for name, f in layers.items())
    whole = bem.operator(kernel, space, tol=1e-3, **layers)
    assert relative(pickle.loads(pickle.dumps(whole)).toarray(), parts) < 1e-3


def test_a_compressed_stresslet():
    """The double layer of a rigid motion is minus half of it."""
    vertices, _ = mesh = triangle_meshes.sphere(11)
    points = bem.Space(*mesh, "centroids")
    A = bem.operator(kernels.Stokes(), bem.Space(*mesh, "linear"), points, 1e-3, double=-2)
    assert any(block.rank > 0 for block in A.blocks())
    found = A @ (np.cross([1, 2, 3], vertices) + 1).ravel()
    assert relative(found, points.project(lambda x, n: np.cross([1, 2, 3], x) + 1)) < 2e-3


def currents_by_hats(mesh):
    """The RWG functions at the corners of each face, by corner, axis and function."""
    vertices, faces = mesh
    ends = np.sort(np.stack([np.roll(faces, 1, 1), np.roll(faces, -1, 1)], -1)).reshape(-1, 2)
    order = np.lexsort((ends[:, 1], ends[:, 0]))
    twins = [(a, b) for a, b in itertools.pairwise(order) if (ends[a] == ends[b]).all()]
    values = np.zeros((len(faces), 3, 3, len(twins)))
    divergences = np.zeros((len(faces), 3, len(twins)))
    for function, pair in enumerate(twins):
        for sign, (face, corner) in zip((1, -1), (divmod(k, 3) for k in pair), strict=True):
            size = (
                sign * np.linalg.norm(np.diff(vertices[ends[pair[0]]], axis=0)) / areas(*mesh)[face]
            )
            corners = vertices[faces[face]]
            values[face, :, :, function] = size / 2 * (corners - corners[corner])
            divergences[face, :, function] = size
    return values.reshape(-1, 3, len(twins)), divergences.reshape(-1, len(twins))


def fins():
    """Three open plates that meet along a line."""
    vertices = [[0, 0, 0], [0, 0, 1], [1, 0, 0], [1, 0, 1], [-1, 1, 0.5], [-0.5, -1, 0.4]]
    return np.array(vertices, float), np.array([[0, 1, 2], [1, 2, 3], [0, 1, 4], [1, 0, 5]])


@pytest.mark.parametrize("mesh", [hull(np.random.default_rng(0), 14), fins()])
def test_the_electric_field_is_that_of_currents_and_charges(mesh):
    (vertices, faces), k = mesh, 0.9 + 0.2j
    apart = bem.Space(
        vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3), "linear"
    )
    values, divergences = currents_by_hats(mesh)
    single, mass = (
        dense(kernels.Helmholtz3D(k), apart, tol=1e-7, **{name: 1})
        for name in ("single", "identity")
    )
    exact = np.einsum("iam,ij,jan->mn", values, single + 2 * mass, values)
    exact -= divergences.T @ single @ divergences / k**2
    found = dense(kernels.Maxwell(k), bem.Space(*mesh, "rwg"), tol=1e-7, single=1, identity=2)
    assert relative(found, exact) < 1e-6


@pytest.mark.parametrize("height", [1e-4, -0.3])
def test_both_fields_over_a_pair_of_triangles(height):
    mesh = np.r_[TRIANGLE[0], [[0.5, -0.6, 0]]], np.array([[0, 1, 2], [1, 0, 3]])
    x, k = np.array([0.5, 0.2, height]), 0.8
    values, divergences = currents_by_hats(mesh)

    def wave(d):
        r = np.linalg.norm(d, axis=1, keepdims=True)
        return np.exp(1j * k * r) / (4 * np.pi * r) * np.c_[d * (1j * k * r - 1) / r**2, r**0]

    parts = np.hstack([polar_integrals(wave, x, corners) for corners in mesh[0][mesh[1]]])
    electric = parts[3] @ values[..., 0] + parts[:3] @ divergences[:, 0] / k**2
    magnetic = np.cross(parts[:3].T, values[..., 0]).sum(axis=0)
    found = dense(kernels.Maxwell(k), bem.Space(*mesh, "rwg"), [x], 1e-8, single=1, double=2j)
    assert relative(found[:, 0], electric + 2j * magnetic) < 1e-6


def test_the_magnetic_operator_is_the_integral_of_its_field():
    """Far enough apart for a plain rule, and near enough for a correction."""
    vertices, faces = sheet(lambda s, t: (s, t, 0.3 * s * t), np.linspace(0, 1, 3))
    trial, test = (bem.Space(np.add(vertices, [0, 0.1 * z, z]), faces, "rwg") for z in (0, 0.5))
    kernel, v = kernels.Maxwell(1) - 2 * kernels.Maxwell(1.5j), np.cos(np.arange(len(trial)))
    for layer in ("single", "double"):
        exact = test.project(
            lambda x, n, layer=layer: (dense(kernel, trial, x, **{layer: 1}) @ v).reshape(-1, 3)
        )
        assert relative(dense(kernel, trial, test, 1e-7, **{layer: 1}) @ v, exact) < 1e-3


def test_the_static_magnetic_field_of_a_loop_is_normal_to_no_other(rng):
    """A loop's curl has no circulation along another, but for the jump, which cancels."""
    mesh = hull(rng, 14)
    _, divergences = currents_by_hats(mesh)
    loops = np.linalg.svd(divergences)[2][len(mesh[1]) - 1 :].T
    magnetic = dense(kernels.Maxwell(1e-4), bem.Space(*mesh, "rwg"), tol=1e-7, double=1)
    assert np.linalg.norm(loops.T @ magnetic @ loops) < 1e-6 * np.linalg.norm(magnetic)


@pytest.mark.parametrize("k", [1e-3, 0.05, 3])
def test_a_conducting_sphere_at_any_frequency(k):
    angles = np.linspace(0, np.pi, 7)
    found, _ = efie.far_field(triangle_meshes.sphere(8), k, angles)
    assert relative(found, efie.mie(k, angles)) < 0.03


def test_a_compressed_electric_field_keeps_its_loops():
    """A loop has no charge, so at low frequency it sees only Laplace's layer of its currents."""
    vertices, faces = mesh = triangle_meshes.sphere(14)
    A = bem.operator(kernels.Maxwell(1e-2), bem.Space(*mesh, "rwg"), tol=1e-3, single=1)
    assert any(block.rank > 0 for block in A.blocks())
    height, corners = np.sin(5 * vertices @ [1, 2, 3]), vertices[faces]
    curls = (np.roll(corners, -1, 1) - np.roll(corners, 1, 1)) / (2 * areas(*mesh)[:, None, None])
    current = np.einsum("fc,fca->fa", height[faces], curls)
    starts, ends = faces.ravel(), np.roll(faces, -1, 1).ravel()
    _, first = np.unique(np.sort([starts, ends], axis=0), axis=1, return_index=True)
    a, b = starts[first], ends[first]
    loop = (height[b] - height[a]) / np.linalg.norm(vertices[a] - vertices[b], axis=1)
    single = bem.operator(kernels.Laplace3D(), bem.Space(*mesh), tol=1e-5, single=1)
    assert (loop @ (A @ loop)).real == pytest.approx(np.sum(current * (single @ current)), rel=1e-3)


def test_projections_on_currents(rng):
    mesh = hull(rng, 14)
    space = pickle.loads(pickle.dumps(bem.Space(*mesh, "rwg")))
    exact = np.einsum(
        "i,ian,a->n", areas(*mesh).repeat(3) / 3, currents_by_hats(mesh)[0], [1, 2j, 3]
    )
    assert relative(space.project(lambda x, n: [1, 2j, 3]), exact) < 1e-13
    with pytest.raises(ValueError, match="f must return vectors"):
        space.project(lambda x, n: 1)
    with pytest.raises(ValueError, match="no two faces share an edge"):
        bem.Space(*TRIANGLE, "rwg")
