"""sixlr.bem against closed forms, integrals in polar coordinates, and identities on polyhedra."""

import pickle

import numpy as np
import pytest
import triangle_meshes
from references import relative, sphere
from scipy.spatial import ConvexHull
from surfaces import area_vectors, areas, centroids, sheet

import sixlr
from sixlr import bem, kernels

LAPLACE = kernels.Laplace3D()
SLOPE = np.array([0.3, -1, 0.5])
LAYERS = ["single", "double", "adjoint", "hypersingular"]
TRIANGLE = np.array([[0, 0, 0], [1, 0, 0], [0.3, 0.8, 0]]), [[0, 1, 2]]


def hull(rng, count=40, axes=(1, 0.7, 1.3)):
    """Random points of an ellipsoid give faces of all shapes."""
    vertices = rng.normal(size=(count, 3))
    vertices /= np.linalg.norm(vertices, axis=1, keepdims=True)
    faces = ConvexHull(vertices).simplices
    inward = (
        area_vectors(vertices, faces) * (centroids(vertices, faces) - vertices.mean(axis=0))
    ).sum(axis=1) < 0
    faces[inward] = faces[inward, ::-1]
    return vertices * axes, faces


def normals_of(mesh):
    return area_vectors(*mesh) / areas(*mesh)[:, None]


def dense(kernel, trial, test=None, tol=1e-9, **layers):
    return bem.operator(kernel, trial, test, tol, **layers).toarray()


def polar_integrals(integrand, x, corners):
    """Of integrand(x - y) times each hat function, by graded rules about the foot of x in z = 0."""
    nodes, weights = np.polynomial.legendre.leggauss(12)

    def rule(breaks):
        halves = np.diff(breaks)[:, None] / 2
        return (breaks[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()

    (u, du), (v, dv) = rule(np.r_[0, 2.0 ** np.arange(-30, 1)]), rule(np.linspace(0, 1, 25))
    foot, total = x * [1, 1, 0], 0
    for a, b in zip(corners - foot, np.roll(corners, -1, axis=0) - foot, strict=True):
        y = (foot + u[:, None, None] * (a + v[:, None] * (b - a))).reshape(-1, 3)
        hats = np.c_[y[:, :2], np.ones(len(y))] @ np.linalg.inv(np.c_[corners[:, :2], np.ones(3)])
        total = total + np.cross(a, b)[2] * np.tensordot(
            integrand(x - y), hats * np.outer(u * du, dv).reshape(-1, 1), (0, 0)
        )
    return total


@pytest.mark.parametrize("k", [0, 0.8, 0.5 + 0.5j])
@pytest.mark.parametrize("height", [1e-5, -0.02, 0.7])
def test_all_layers_at_a_point_over_a_triangle(k, height):
    kernel = kernels.Helmholtz3D(k) if k else LAPLACE
    x, frame = (
        np.array([0.5, 0.2, height]),
        np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0],
    )
    tiny = x + 1e-3 * np.array([[1, 0, 0], [0, 1, 0], [-1, -1, 0]]) @ frame, TRIANGLE[1]
    m = normals_of(tiny)[0]

    def layers(d):
        r = np.linalg.norm(d, axis=1)
        value = np.exp(1j * k * r) / (4 * np.pi * r)
        slope = value * (1j * k * r - 1) / r**2
        bend = -(3 * slope + k * k * value) / r**2
        return np.stack(
            [value, -slope * d[:, 2], slope * (d @ m), -slope * m[2] - bend * d[:, 2] * (d @ m)], 1
        )

    trial, test = bem.Space(*TRIANGLE, "linear"), bem.Space(*tiny, "centroids")
    for layer, exact in zip(LAYERS, polar_integrals(layers, x, TRIANGLE[0]), strict=True):
        assert relative(dense(kernel, trial, test, 1e-8, **{layer: 1})[0], exact) < 1e-7, layer


@pytest.mark.parametrize("height", [0, 1e-4, -0.3])
def test_kelvins_layer_at_a_point_over_a_triangle(height):
    def kelvin(d):
        r = np.linalg.norm(d, axis=1)[:, None, None]
        return (1.8 * np.eye(3) / r + d[:, :, None] * d[:, None] / r**3) / (16 * np.pi * 2 * 0.7)

    x, turn = (
        np.array([0.5, 0.2, height]),
        np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0],
    )
    exact = np.einsum("ip,pqa,jq->iaj", turn, polar_integrals(kelvin, x, TRIANGLE[0]), turn)
    trial = bem.Space(TRIANGLE[0] @ turn.T, TRIANGLE[1], "linear")
    assert (
        relative(dense(kernels.Kelvin(2, 0.3), trial, [turn @ x], single=1), exact.reshape(3, 9))
        < 1e-8
    )


@pytest.mark.parametrize("apex", [(0.3, 0.8), (0.5, 1e-3), (1e-3, 1e-3)])
def test_a_triangle_with_itself(apex):
    """The closed form is Eibert and Hansen's."""
    corners = np.array([[0, 0, 0], [1, 0, 0], [*apex, 0]])
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1)
    exact = apex[1] ** 2 / 3 * np.sum(np.log(sides.sum() / (sides.sum() - 2 * sides)) / sides)
    found = dense(kernels.InverseDistance(), bem.Space(corners, TRIANGLE[1]), single=1)
    assert found[0, 0] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("seed", "axes"), list(enumerate([(1, 0.7, 1.3), (1, 1, 0.002), (1, 0.03, 0.03)]))
)
def test_greens_identities(seed, axes):
    """A linear function is harmonic, and both its traces lie in the spaces."""
    vertices, _ = mesh = hull(np.random.default_rng(seed), 24, axes)
    hats, constants, points = (
        bem.Space(*mesh, basis) for basis in ("linear", "constant", "centroids")
    )
    u, t, tol = vertices @ SLOPE, normals_of(mesh) @ SLOPE, 1e-6
    for test in (constants, hats, points):
        single = dense(LAPLACE, constants, test, tol, single=1)
        double = dense(LAPLACE, hats, test, tol, double=1, identity=0.5)
        assert np.linalg.norm(single @ t - double @ u) < tol * np.linalg.norm(double)
        if test is not constants:
            adjoint = dense(LAPLACE, constants, test, tol, adjoint=1, identity=-0.5)
            hypersingular = dense(LAPLACE, hats, test, tol, hypersingular=1)
            assert np.linalg.norm(hypersingular @ u - adjoint @ t) < tol * np.linalg.norm(
                hypersingular
            )


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("kernel", [LAPLACE, kernels.Helmholtz3D(2 + 0.3j)])
def test_the_matrix_keeps_to_tol(kernel, tol, rng):
    mesh = hull(rng, 60)
    hats, constants, points = (
        bem.Space(*mesh, basis) for basis in ("linear", "constant", "centroids")
    )
    for trial, test, layer in [
        (constants, constants, "single"),
        (hats, constants, "double"),
        (hats, points, "double"),
        (hats, hats, "hypersingular"),
    ]:
        exact = dense(kernel, trial, test, tol / 100, **{layer: 1})
        assert relative(dense(kernel, trial, test, tol, **{layer: 1}), exact) < tol


@pytest.mark.parametrize(
    ("kernel", "basis", "layer", "tol"),
    [
        (kernels.Helmholtz3D(0.3), "linear", "hypersingular", 3e-4),
        (kernels.Helmholtz3D(1.5), "linear", "hypersingular", 1e-2),
        (kernels.Helmholtz3D(1.5), "linear", "double", 1e-4),
        (kernels.Helmholtz3D(3), "linear", "single", 1e-3),
        (kernels.Maxwell(1), "rwg", "double", 3e-3),
    ],
)
def test_tol_holds_just_short_of_a_finer_rule_or_one_more_power(kernel, basis, layer, tol):
    space = bem.Space(*triangle_meshes.sphere(4), basis)
    exact = dense(kernel, space, space, tol / 300, **{layer: 1})
    assert relative(dense(kernel, space, space, tol, **{layer: 1}), exact) < tol


def test_one_space_gives_what_two_equal_ones_do(rng):
    """With one, each pair of faces is integrated once for both of its blocks."""
    mesh, wave = hull(rng, 40), kernels.Helmholtz3D(1.2)
    hats, twins = (bem.Space(*mesh, "linear") for _ in range(2))
    for layers in {"double": 1}, {"single": 2j, "double": 0.3, "adjoint": -1, "identity": 0.5}:
        exact = dense(wave, hats, twins, 1e-6, **layers)
        assert relative(dense(wave, hats, hats, 1e-6, **layers), exact) < 1e-6


@pytest.mark.parametrize("layer", LAYERS[:3])
def test_galerkins_waves_are_the_integrals_of_their_fields(layer):
    """Less Laplace's layer, the field is smooth enough for a plain rule."""
    mesh, wave = triangle_meshes.cube(1), kernels.Helmholtz3D(0.7 + 0.2j)
    hats = bem.Space(*mesh, "linear")
    x, y = (
        sixlr.Quadrature.from_triangles(*mesh, order, layer == own, "linear")
        for order, own in ((22, "adjoint"), (20, "double"))
    )
    found = dense(wave, hats, **{layer: 1}) - dense(LAPLACE, hats, **{layer: 1})
    assert relative(found, wave(x, y) - LAPLACE(x, y)) < 2e-4


def test_the_hypersingular_wave_is_maues(rng):
    (vertices, faces), k = (mesh := hull(rng, 20)), 1.2
    wave, apart = kernels.Helmholtz3D(k), np.arange(faces.size).reshape(-1, 3)
    single = dense(wave, bem.Space(vertices[faces].reshape(-1, 3), apart, "linear"), single=1)
    corners = vertices[faces]
    curls = (np.roll(corners, -1, 1) - np.roll(corners, 1, 1)) / (2 * areas(*mesh)[:, None, None])
    normals, curls = normals_of(mesh).repeat(3, axis=0), curls.reshape(-1, 3)
    same_face = np.kron(np.eye(len(faces)), np.ones((3, 3)))
    parts = k * k * (normals @ normals.T) * single - (curls @ curls.T) * (
        same_face @ single @ same_face
    )
    gather = np.eye(len(vertices))[faces.ravel()]
    assert (
        relative(
            dense(wave, bem.Space(*mesh, "linear"), hypersingular=1), gather.T @ parts @ gather
        )
        < 1e-8
    )


@pytest.mark.parametrize("basis", ["constant", "linear", "centroids"])
def test_no_flow_comes_from_an_even_pressure(basis, rng):
    mesh = hull(rng)
    single = dense(kernels.Stokes(), bem.Space(*mesh), bem.Space(*mesh, basis), 1e-7, single=1)
    assert np.linalg.norm(single @ normals_of(mesh).ravel()) < 1e-7 * np.linalg.norm(single)


@pytest.mark.parametrize("depth", [0.3, 1e-3, 1e-11, 0])
def test_the_field_at_any_distance(depth):
    """Among the points are those right under the nodes of the far field's rule."""
    vertices, _ = mesh = triangle_meshes.cube(2)
    nodes = sixlr.Quadrature.from_triangles(*mesh, 6).points
    points = (1 - depth) * np.r_[nodes[::5], centroids(*mesh)]
    single = bem.operator(LAPLACE, bem.Space(*mesh), points, 1e-8, single=1)
    double = bem.operator(LAPLACE, bem.Space(*mesh, "linear"), points, 1e-8, double=1)
    field = single @ (normals_of(mesh) @ SLOPE) - double @ (vertices @ SLOPE)
    assert relative(field, points @ SLOPE * (1 if depth else 0.5)) < 1e-7


def test_two_close_plates():
    """Their nodes lie over each other. All of one is seen from the other, but for its rim."""
    vertices, faces = sheet(lambda s, t: (s, t, 0 * s), np.linspace(0, 1, 3))
    lower, upper = (bem.Space(np.add(vertices, [0, 0, z]), faces) for z in (0, 1e-7))
    seen = dense(LAPLACE, lower, upper, 1e-6, double=1)
    assert relative(np.abs(seen), np.eye(8) / 16) < 1e-4


@pytest.mark.parametrize("basis", ["linear", "centroids"])
@pytest.mark.parametrize(
    "factors",
    [
        (2, 0, 0, 0, 1),
        (1j, 1, 0, 0, 0.5),
        (0, -1, 0, 1j, 0),
        (1, 2, 2, 4, 0),
        (1, 0, 0, 1, 0),
        (0, 1, -1j, 0, 2),
        (0, 0, 0, 0, 3),
    ],
)
def test_any_combination_is_one_matrix(basis, factors):
    space, kernel = (
        bem.Space(*triangle_meshes.sphere(3), basis),
        2 * kernels.Helmholtz3D(1) - LAPLACE,
    )
    layers = {
        name: factor for name, factor in zip([*LAYERS, "identity"], factors, strict=True) if factor
    }
    whole = bem.operator(kernel, space, tol=1e-4, **layers)
    parts = sum(
        factor * dense(kernel, space, tol=1e-4, **{name: 1}) for name, factor in layers.items()
    )
    assert isinstance(whole, sixlr.Hierarchical)
    assert relative(pickle.loads(pickle.dumps(whole)).toarray(), parts) < 1e-4


def test_a_compressed_sum_of_layers():
    space, v = bem.Space(*triangle_meshes.sphere(12), "centroids"), np.cos(np.arange(1728))
    whole = bem.operator(LAPLACE, space, tol=1e-4, double=1, adjoint=2)
    parts = [bem.operator(LAPLACE, space, tol=1e-4, **{name: 1}) @ v for name in LAYERS[1:3]]
    assert any(block.rank > 0 for block in whole.blocks())
    assert relative(whole @ v, parts[0] + 2 * parts[1]) < 3e-4


@pytest.mark.parametrize("store", [True, False])
def test_a_combined_field_of_hats_passes_its_first_check(store):
    hats, k = bem.Space(*triangle_meshes.sphere(14), "linear"), 6
    wave, v = kernels.Helmholtz3D(k), np.cos(np.arange(len(hats)))
    whole = bem.operator(wave, hats, tol=1e-2, double=1, single=-1j * k, store=store)
    parts = [bem.operator(wave, hats, tol=1e-2, **{name: 1}) @ v for name in LAYERS[:2]]
    assert "passed the check" in whole.report.steps[0]
    assert relative(pickle.loads(pickle.dumps(whole)) @ v, parts[1] - 1j * k * parts[0]) < 1e-2


@pytest.mark.parametrize(
    ("basis", "kernel"), [("linear", kernels.Helmholtz3D), ("rwg", kernels.Maxwell)]
)
def test_a_sweep_reuses_its_integrals_and_changes_no_bit(basis, kernel):
    mesh = triangle_meshes.sphere(3)
    space, reused = bem.Space(*mesh, basis), []
    for k in (1, 1.02, 1.04 + 0.01j, 4):
        layers = {"tol": 1e-3, "single": k, "double": -1j / k, "identity": 1}
        A = bem.operator(kernel(k), space, **layers)
        reused.append("reused" in A.report.steps[0])
        fresh = bem.operator(kernel(k), bem.Space(*mesh, basis), **layers)
        np.testing.assert_array_equal(A.toarray(), fresh.toarray())
    assert reused == [False, False, True, False]


def test_a_disc():
    """Its capacitance is 2 / pi, and as a crack it opens by 4 / pi sqrt(1 - r^2)."""

    def disc(s, t):
        s, t = np.sin(s), np.sin(t)
        return (
            s * np.sqrt(1 - 0.49 * t * t) / np.sqrt(1.02),
            t * np.sqrt(1 - 0.49 * s * s) / np.sqrt(1.02),
            0 * s,
        )

    mesh = sheet(disc, np.linspace(-np.pi / 2, np.pi / 2, 21))
    constants, hats = bem.Space(*mesh), bem.Space(*mesh, "linear")
    single = bem.operator(kernels.InverseDistance(), constants, tol=1e-4, single=1)
    assert areas(*mesh) @ single.solve(areas(*mesh), 1e-6) == pytest.approx(2 / np.pi, rel=0.02)
    inner = np.flatnonzero(np.pad(np.ones((19, 19)), 1))
    stiffness = dense(LAPLACE, hats, tol=1e-4, hypersingular=-1)[np.ix_(inner, inner)]
    opening = np.linalg.solve(stiffness, hats.project(lambda x, n: 1)[inner])
    assert opening.max() == pytest.approx(4 / np.pi, rel=0.03)


def test_the_place_the_units_and_the_threads_do_not_matter(rng):
    vertices, faces = hull(rng)
    given = dense(LAPLACE, bem.Space(vertices, faces, "linear"), tol=1e-6, hypersingular=1)
    moved = bem.Space(1e-6 * (vertices[:, [1, 2, 0]] + 1e4), np.roll(faces, 1, axis=1), "linear")
    results = [dense(LAPLACE, moved, tol=1e-6, hypersingular=1, threads=count) for count in (1, 3)]
    assert relative(results[0], 1e-6 * given) < 1e-6
    np.testing.assert_array_equal(*results)


def test_projections(rng):
    vertices, _ = mesh = hull(rng)
    hats = pickle.loads(pickle.dumps(bem.Space(*mesh, "linear")))
    mass = dense(LAPLACE, hats, identity=1)
    assert relative(hats.project(lambda x, n: 1j * x @ SLOPE), 1j * mass @ vertices @ SLOPE) < 1e-13
    assert relative(bem.Space(*mesh).project(lambda x, n: n), area_vectors(*mesh).ravel()) < 1e-13
    assert (
        relative(bem.Space(*mesh, "centroids").project(lambda x, n: x), centroids(*mesh).ravel())
        < 1e-14
    )
    with pytest.raises(ValueError, match="f must return one number or"):
        hats.project(lambda x, n: x[:, :2])


def test_bad_meshes():
    vertices, faces = triangle_meshes.cube(2)
    with pytest.raises(ValueError, match=r"faces\[48, 1\] is 26, but there are 26 vertices"):
        bem.Space(vertices, [*faces, [0, 26, 1]])
    with pytest.raises(ValueError, match="face 48 has no area: its vertices 0, 1 and 2"):
        bem.Space(vertices, [*faces, [0, 1, 2]])
    with pytest.raises(ValueError, match="vertex 26 is in no face"):
        bem.Space([*vertices, [5, 5, 5]], faces, "linear")
    with pytest.raises(ValueError, match="no faces"):
        bem.Space(vertices, faces[:0])
    with pytest.raises(ValueError, match="must be finite"):
        bem.Space(vertices * np.nan, faces)
    given = dense(LAPLACE, bem.Space(vertices, faces), single=1)
    faces[17] = faces[17, ::-1]
    np.testing.assert_allclose(dense(LAPLACE, bem.Space(vertices, faces), single=1), given, 1e-9)
    for layer in ("double", "adjoint"):
        with pytest.raises(ValueError, match="face 17 is wound against its neighbour"):
            bem.operator(LAPLACE, bem.Space(vertices, faces), **{layer: 1})


def test_bad_operators():
    vertices, faces = mesh = triangle_meshes.cube(2)
    space, currents = bem.Space(*mesh), bem.Space(*mesh, "rwg")
    apart = bem.Space(vertices[faces].reshape(-1, 3), np.arange(144).reshape(-1, 3), "linear")
    for words, arguments, layers in [
        ("at least one layer", (LAPLACE, space), {}),
        ("must be finite", (LAPLACE, space), {"single": np.nan}),
        ("as a correction", (kernels.Gaussian(1), space), {"single": 1}),
        ("as a correction", (lambda x, y: x @ y.T, space), {"single": 1}),
        ("one material", (kernels.Stokes() + kernels.Kelvin(1, 0), space), {"double": 1}),
        ("their sum", (kernels.Stokes() + kernels.Maxwell(1), space), {"single": 1}),
        ("takes rwg", (kernels.Maxwell(1), space), {"single": 1}),
        ("takes rwg", (kernels.Maxwell(1), currents, space), {"single": 1}),
        ("only the kernel Maxwell", (LAPLACE, currents), {"single": 1}),
        ("only single, double", (kernels.Maxwell(1), currents), {"adjoint": 1}),
        ("hides the loop currents", (kernels.Maxwell(1e-6), currents), {"single": 1}),
        ("points have no normals", (LAPLACE, space, sphere(5)), {"adjoint": 1}),
        (r"shape \(5, 3\)", (LAPLACE, space, np.ones((5, 2))), {"single": 1}),
        ("the same mesh", (LAPLACE, space, bem.Space(2 * vertices, faces)), {"identity": 1}),
        ("take linear functions", (LAPLACE, space), {"hypersingular": 1}),
        ("merge the vertices", (LAPLACE, apart), {"hypersingular": 1}),
        ("refine it", (kernels.Helmholtz3D(30), space), {"single": 1}),
    ]:
        with pytest.raises(ValueError, match=words):
            bem.operator(*arguments, **layers)
    with pytest.raises(TypeError, match="write tol="):
        bem.operator(LAPLACE, space, 1e-3, single=1)
    with pytest.raises(TypeError, match="single must be a number"):
        bem.operator(LAPLACE, space, single="1")
    assert bem.operator(LAPLACE, space, np.empty((0, 3)), single=1).shape == (0, 48)
