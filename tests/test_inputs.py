import numpy as np
import pytest
from references import inverse_distance, relative

import sixlr
from sixlr import kernels

COULOMB = kernels.InverseDistance()
X = np.random.default_rng(1).random((150, 3))
Y = np.random.default_rng(2).random((120, 3)) + 3


def unaligned(points):
    memory = np.zeros(points.nbytes + 1, np.uint8)[1:].view(float).reshape(points.shape)
    memory[:] = points
    return memory


FORMS = {
    "lists": (X.tolist(), Y.tolist()),
    "float32": (X.astype("f4"), Y.astype("f4")),
    "big-endian": (X.astype(">f8"), Y),
    "integers": ((X * 20).astype(int), (Y * 20).astype(np.uint8)),
    "strided": (np.asfortranarray(X), Y[::-2]),
    "unaligned": (unaligned(X), Y),
    "broadcast": (np.broadcast_to(X[0], (50, 3)), Y),
    "flat": (X[:, 0], Y[:, 0]),
    "collinear": (np.outer(X[:, 0], [1, 2, 3]), Y + 5),
    "nanometres": (X * 1e-9, Y * 1e-9),
    "far from the origin": (X + 5e6, Y + 5e6),
}


@pytest.mark.parametrize("nodes", ["points", "chebyshev"])
@pytest.mark.parametrize("form", FORMS)
def test_points_come_in_any_form_and_stay_unchanged(form, nodes):
    x, y = FORMS[form]
    before = np.array(x, float), np.array(y, float)
    block = sixlr.low_rank(COULOMB, x, y, 1e-7, nodes=nodes)
    assert relative(block.toarray(), inverse_distance(*before)) <= 1e-7
    np.testing.assert_array_equal(x, before[0])


@pytest.mark.parametrize("size", [1e-290, 1e-200j, 1e250])
def test_the_kernels_scale_does_not_matter(size):
    block = sixlr.low_rank(lambda a, b: size * inverse_distance(a, b), X, Y, 1e-8)
    dense = inverse_distance(X, Y)
    assert relative(block.toarray() / size, dense) <= 1e-8
    assert relative(block @ Y[:, 0] / size, dense @ Y[:, 0]) <= 1e-8
    assert block.svd()[1][0] == pytest.approx(abs(size) * np.linalg.norm(dense, 2), rel=1e-8, abs=0)


@pytest.mark.parametrize("nodes", ["points", "chebyshev"])
@pytest.mark.parametrize("store", [True, False])
@pytest.mark.parametrize(("x", "y"), [(X, Y), (X[:0], Y), (X, Y[:0]), (X[:0], Y[:0])])
def test_zero_and_empty_blocks(x, y, store, nodes):
    block = sixlr.low_rank(lambda a, b: np.zeros((len(a), len(b))), x, y, store=store, nodes=nodes)
    assert (block.rank, block.report.error) == (0, 0)
    np.testing.assert_array_equal(block.toarray(), np.zeros((len(x), len(y))))
    np.testing.assert_array_equal(block @ np.ones(len(y), complex), np.zeros(len(x)))
    assert [part.shape for part in block.svd()] == [(len(x), 0), (0,), (0, len(y))]
    assert block.skeleton.x.shape == (0, 3)


def with_value(points, value):
    points = points.copy()
    points[7, 1] = value
    return points


def nan_at_one_point(a, b):
    return inverse_distance(a, b) * np.where(a[:, :1] == X[99, 0], np.nan, 1)


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"X": with_value(X, np.nan)}, ValueError, r"X\[7, 1\] is NaN"),
        ({"Y": with_value(Y, -np.inf)}, ValueError, r"Y\[7, 1\] is infinite"),
        ({"Y": Y * 1e200}, ValueError, "Y.*change the units"),
        ({"X": X * 1e-200}, ValueError, "X.*change the units"),
        ({"X": X + 0j}, TypeError, "X must be real"),
        ({"X": X[:, :2]}, ValueError, "same dimension, not 2 and 3"),
        ({"X": X[:, :0]}, ValueError, "X must have at least one coordinate"),
        ({"Y": Y[None]}, ValueError, "Y must have shape"),
        ({"Y": None}, TypeError, "Y must be an array of numbers"),
        ({"X": [["1", "2", "3"]]}, TypeError, "X must be an array of numbers"),
        ({"X": [[1, 2, 3], [1, 2]]}, ValueError, "X must be a rectangular"),
        ({"X": np.ma.masked_less(X, 0.1)}, ValueError, "X has masked"),
        *[({"tol": tol}, ValueError, "tol must be") for tol in (0, -1, 1, 1e-16, np.nan)],
        ({"tol": "1e-6"}, TypeError, "tol must be a real"),
        ({"rank": -1}, ValueError, "rank must be at least 0"),
        ({"rank": 2.5}, TypeError, "rank must be an integer"),
        ({"nodes": "grid"}, ValueError, "nodes must be one of"),
        ({"store": "no"}, TypeError, "store must be True or False"),
        ({"threads": 0}, ValueError, "threads must be at least 1"),
        ({"seed": -1}, ValueError, "seed must be"),
        ({"kernel": "laplace"}, TypeError, "kernel must be"),
        ({"kernel": kernels.Log}, TypeError, r"write Log\(\.\.\.\)"),
        ({"kernel": lambda a, b: inverse_distance(b, a)}, ValueError, "kernel must return shape"),
        ({"kernel": lambda a, b: None}, TypeError, "what the kernel returns"),
        ({"kernel": nan_at_one_point}, ValueError, "kernel's values must be finite.*NaN at x = "),
    ],
)
def test_bad_arguments_are_named(arguments, kind, words):
    with pytest.raises(kind, match=words):
        sixlr.low_rank(**{"kernel": COULOMB, "X": X, "Y": Y, **arguments})


@pytest.mark.parametrize("operand", [np.ones(7), np.ones((120, 2, 2)), 3.0])
def test_operands_of_the_wrong_shape_are_named(operand):
    block = sixlr.low_rank(COULOMB, X, Y)
    with pytest.raises(ValueError, match=r"shape \(120,\)"):
        block @ operand
    with pytest.raises(ValueError, match=r"shape \(150,\)"):
        block.__rmatmul__(operand)
