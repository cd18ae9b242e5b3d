"""Quadratures with sparse weights on shared points: values, gradients and components."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sparse
from references import inverse_distance, reference, relative, sphere, stresslet
from surfaces import assemble, panels
from weighted_sums import OPERATORS, Sums, Surface, dense_sums, operator, spread, try_operator

import sixlr
from sixlr import Quadrature, baselines, kernels

SMALL, APART = Surface(60), Surface(50, shift=5.0)
LAPLACE = kernels.Laplace3D()


def random_weights(rng, rows, cols, is_complex):
    weights = sparse.random(rows, cols, 0.1, "csr", random_state=rng)
    weights.data = rng.normal(size=weights.nnz) + (
        1j * rng.normal(size=weights.nnz) if is_complex else 0
    )
    return weights


@pytest.mark.parametrize("seed", range(48))
def test_any_weights_on_values_and_gradients(seed):
    rng = np.random.default_rng(seed)
    kernel = [
        LAPLACE,
        kernels.Helmholtz3D(2 + seed % 3 * 1j),
        kernels.Laplace2D(),
        kernels.Helmholtz2D(3),
    ][seed % 4]
    dim, sides = 3 if seed % 4 < 2 else 2, []
    for _ in range(2):
        count, rows, kind = rng.integers(1, 200), rng.integers(1, 40), rng.integers(3)
        values, gradients = (
            random_weights(rng, rows, count * n, rng.random() < 0.4) for n in (1, dim)
        )
        sides.append(
            Sums(
                rng.random((count, dim)),
                None if kind == 0 else values,
                None if kind == 1 else gradients,
            )
        )
    assert relative(kernel(sides[0].side, sides[1].side), dense_sums(kernel, *sides)) < 1e-12


@pytest.mark.parametrize("seed", range(2 * len(OPERATORS)))
def test_random_operators_never_miss_in_silence(seed):
    assert max(try_operator(seed, largest=700)) <= 1


@pytest.mark.parametrize("name", OPERATORS)
def test_operators_solve_and_are_saved(name, rng, tmp_path):
    surface = Surface(70 if name == "stresslet" else 260, axes=(0.3, 0.3, 3))
    kernel, x, y = operator(name, surface, surface, rng)
    dense = dense_sums(kernel, x, y)
    diagonal = 2 * np.abs(dense).sum(axis=1)
    dense = dense + np.diag(diagonal)
    built = sixlr.hierarchical(
        kernel, x.side, y.side, 1e-7, diagonal=diagonal, store=False, leaf_size=24
    )
    sixlr.save(tmp_path / "a", built)
    matrix, b = sixlr.load(tmp_path / "a", kernel), rng.normal(size=len(dense))
    np.testing.assert_array_equal(matrix @ b, built @ b)
    assert relative(matrix.H @ b, dense.conj().T @ b) < 1e-6
    assert relative(dense @ matrix.solve(b), b) < 1e-6
    assert relative(dense @ matrix.factorize().solve(b), b) < 1e-5


@pytest.mark.parametrize("name", OPERATORS)
def test_blocks_and_sides_are_pickled(name, rng):
    kernel, x, y = operator(name, SMALL, APART, rng)
    kernel = LAPLACE if name == "own" else kernel
    dense, sides = dense_sums(kernel, x, y), pickle.loads(pickle.dumps((x.side, y.side)))
    block = pickle.loads(pickle.dumps(sixlr.low_rank(kernel, *sides, 1e-7, store=False)))
    assert relative(block.toarray(), dense) <= 1e-7
    assert relative(block.skeleton.low_rank(*sides).toarray(), dense) <= 1e-7
    assert block.skeleton.column_basis(sides[1]).shape == (dense.shape[1], block.rank)


@pytest.mark.parametrize("name", ["single", "combined", "maxwell", "stresslet"])
def test_grids_and_baselines_take_them(name, rng):
    kernel, x, y = operator(name, SMALL, Surface(50, shift=20.0), rng)
    dense = dense_sums(kernel, x, y)
    assert (
        relative(sixlr.low_rank(kernel, x.side, y.side, 1e-2, nodes="chebyshev").toarray(), dense)
        <= 1e-2
    )
    assert relative(baselines.aca(kernel, x.side, y.side, 1e-8).toarray(), dense) <= 1e-3


class Counting:
    def __init__(self, f):
        self.f, self.pairs = f, 0

    def __call__(self, x, y):
        self.pairs += len(x) * len(y)
        return self.f(x, y)


def test_a_pair_of_points_is_evaluated_once(rng):
    surface, counting = Surface(300), Counting(inverse_distance)
    shuffled = Quadrature.from_matrix(surface.points, surface.hats[rng.permutation(300)])
    listed = Quadrature(shuffled.points, shuffled.weights, shuffled.offsets)
    assert len(listed.points) == 3 * len(surface.points)
    found = kernels.Function(counting, float)(listed, shuffled)
    assert counting.pairs == len(surface.points) ** 2
    assert (
        relative(
            found,
            assemble(
                inverse_distance,
                Quadrature(shuffled.points, shuffled.weights, shuffled.offsets),
                listed,
            ),
        )
        < 1e-13
    )


def test_a_whole_matrix_takes_fewer_values_than_its_points_have_pairs():
    surface = Surface(4000)
    matrix = sixlr.hierarchical(
        LAPLACE, Quadrature.from_matrix(surface.points, surface.hats), tol=1e-5
    )
    assert matrix.report.evaluations < 0.35 * len(surface.points) ** 2


def test_a_matrix_too_small_to_compress_costs_about_its_fill():
    s, counting = Surface(600), Counting(inverse_distance)
    sixlr.hierarchical(counting, Quadrature.from_matrix(s.points, s.hats), tol=1e-8)
    assert counting.pairs < 1.4 * len(s.points) ** 2


def test_a_block_of_weights_that_cancel_costs_less_than_its_fill(rng):
    kernel, x, y = operator("cancelling", Surface(600), Surface(300, shift=5.0), rng)
    block = sixlr.low_rank(kernel, x.side, y.side, 1e-5)
    assert relative(block.toarray(), kernel(x.side, y.side)) <= 1e-5
    assert block.report.evaluations < len(x.points) * len(y.points)


@pytest.mark.parametrize("derivative", [False, True])
def test_hat_functions(derivative):
    s, far = SMALL, APART.vertices
    made = Quadrature.from_triangles(s.vertices, s.faces, 2, derivative, basis="linear")
    exact = (
        Sums(s.points, None, spread(s.hats, s.normals)) if derivative else Sums(s.points, s.hats)
    )
    dense = dense_sums(LAPLACE, Sums(far, sparse.identity(len(far))), exact)
    assert relative(LAPLACE(far, pickle.loads(pickle.dumps(made))), dense) < 1e-13
    fine = Quadrature.from_triangles(s.vertices, s.faces, 9, derivative, basis="linear")
    whole = panels((s.vertices, s.faces), derivative, 9)
    assert np.abs(LAPLACE(far, fine).sum(axis=1) - LAPLACE(far, whole).sum(axis=1)).max() < 1e-15


def test_hat_functions_that_touch_are_near():
    s = Surface(900)
    hats = Quadrature.from_triangles(s.vertices, s.faces, 1, basis="linear")
    zero = kernels.Function(lambda x, y: np.zeros((len(x), len(y))))
    near = sixlr.hierarchical(
        zero, hats, near=lambda i, j: np.ones((len(i), len(j))), leaf_size=4, eta=50
    )
    edges = abs(s.hats) @ abs(s.hats).T
    assert (near.toarray()[(edges @ edges).nonzero()] == 1).all()


def test_the_stokes_double_layer_of_a_constant_is_that_constant():
    _, _, trial = operator("stresslet", SMALL, Surface(400, axes=1), np.random.default_rng(0))
    kernel = kernels.Function(stresslet, components=(3, 9))
    layer = sixlr.hierarchical(kernel, sphere(40) / 2, trial.side, 1e-6)
    assert relative(layer @ np.tile([1.0, 2, 3], 400), -np.tile([1.0, 2, 3], 40)) < 1e-4


def gradient(x, y):
    return ((x[:, None] - y) * inverse_distance(x, y)[..., None] ** 3).reshape(len(x), -1)


@pytest.mark.parametrize("declared", [False, True])
def test_components_between_points(declared, rng):
    x, y = rng.random((2, 900, 2))
    counting = Counting(gradient)
    kernel = kernels.Function(counting, float, components=(1, 2), translation_invariant=declared)
    assert relative(kernel(x, y), gradient(x, y)) < 1e-15
    assert counting.pairs == 900**2
    assert relative(sixlr.hierarchical(kernel, x, y, 1e-7).toarray(), gradient(x, y)) <= 1e-7
    skeleton = sixlr.skeletonize(kernel, sixlr.Box([0, 0], [1, 1]), sixlr.Box([3, 3], [4, 4]), 1e-7)
    assert relative(skeleton.low_rank(x, y + 3).toarray(), gradient(x, y + 3)) <= 1e-7
    assert skeleton.column_basis(y + 3).shape == (1800, skeleton.rank)


def test_a_compiled_kernel_with_components():
    numba = pytest.importorskip("numba")

    @numba.cfunc("void(i8, i8, i8, CPointer(f8), CPointer(f8), CPointer(f8))")
    def pull(m, n, d, x, y, out):
        for i in range(m):
            for j in range(n):
                a, b = x[2 * i] - y[2 * j], x[2 * i + 1] - y[2 * j + 1]
                out[2 * (i * n + j)] = a / (a * a + b * b) ** 1.5
                out[2 * (i * n + j) + 1] = b / (a * a + b * b) ** 1.5

    x, y = SMALL.points[:, :2], APART.points[:, :2]
    block = sixlr.low_rank(kernels.Compiled(pull, components=(1, 2)), x, y, 1e-8)
    assert relative(block.toarray(), gradient(x, y)) <= 1e-8


def test_inputs_of_any_form_stay_as_they_were():
    points = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]])
    messy = sparse.csr_matrix(([1.0, 2, 3, 0], [2, 0, 2, 1], [0, 3, 3, 4]), (3, 3))
    before = messy.indices.copy(), messy.data.copy()
    exact = reference(LAPLACE)(APART.points, points) @ messy.toarray().T
    for values in (
        messy,
        messy.tocoo(),
        messy.toarray().astype(int),
        messy.copy().astype("f4").tocsc(),
    ):
        assert (
            relative(LAPLACE(APART.points, Quadrature.from_matrix(points, values)), exact) < 1e-15
        )
    np.testing.assert_array_equal((messy.indices, messy.data), before)


POINTS, ONES = np.eye(3), np.ones((2, 3))


@pytest.mark.parametrize(
    ("values", "gradients", "message"),
    [
        (None, None, "values, gradients or both"),
        (np.ones((2, 4)), None, "values must have a column for each of the 3 points"),
        (np.ones(3), None, "values must be a matrix"),
        (ONES * np.nan, None, r"values\[0, 0\] is"),
        (ONES, np.ones((2, 3)), r"gradients must have shape \(2, 9\)"),
        (ONES, np.ones((1, 9)), r"gradients must have shape \(2, 9\)"),
        (None, np.full((2, 9), np.inf), "gradients must be finite"),
        (np.ones((2, 9)), np.ones((2, 9)), r"gradients must have shape \(2, 27\)"),
        (sparse.csr_array(([1.0], [7], [0, 1]), (1, 3)), None, "values has 3 columns"),
    ],
)
def test_bad_weights(values, gradients, message):
    with pytest.raises(ValueError, match=message):
        Quadrature.from_matrix(POINTS, values, gradients)


def test_weights_that_do_not_suit_the_kernel():
    with pytest.raises(ValueError, match=r"weights of Y have 2 columns per point.*\(3, 3\)"):
        kernels.Maxwell(1)(POINTS, Quadrature.from_matrix(POINTS, np.ones((1, 6))))
    with pytest.raises(ValueError, match=r"weights of X have 3 columns per point.*\(1, 1\)"):
        LAPLACE(Quadrature.from_matrix(POINTS, np.ones((1, 9))), POINTS)
    mixed = Quadrature.from_matrix(POINTS, ONES, np.ones((2, 9)))
    with pytest.raises(ValueError, match=r"X has normals.*no gradients"):
        kernels.Function(reference(LAPLACE))(mixed, POINTS)
    with pytest.raises(ValueError, match="keep the matrices"):
        _ = mixed.weights
    with pytest.raises(ValueError, match="basis must be one of"):
        Quadrature.from_triangles(POINTS, [[0, 1, 2]], 2, basis="cubic")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"components": 3}, TypeError, "components must be a pair"),
        ({"components": (0, 1)}, ValueError, "components must be at least 1"),
        ({"components": (3, 3)}, ValueError, r"with components \(3, 3\)"),
        ({"components": (3, 9), "symmetric": True}, ValueError, "cannot be symmetric"),
        ({"components": (3, 9), "radial": True}, ValueError, "radial is for scalar kernels"),
    ],
)
def test_bad_components(options, error, message):
    with pytest.raises(error, match=message):
        kernels.Function(stresslet, **options)(POINTS, POINTS + 1)
