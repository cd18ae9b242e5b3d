"""What a report says that a build or a factorization did."""

import pickle
import re

import numpy as np
import pytest
from references import entries_of, reference, sphere, square
from scipy.spatial.distance import cdist

import sixlr
from sixlr import kernels


@pytest.mark.parametrize(
    ("kind", "kernel", "x"),
    [
        ("nested skeletons", kernels.Laplace3D(), sphere(3000)),
        ("shared skeletons", kernels.Log(), square(60)),
        ("skeletons in cones", kernels.Helmholtz3D(25), sphere(8000)),
    ],
)
def test_the_kind_and_the_share_that_is_not_compressed(kind, kernel, x):
    matrix = sixlr.hierarchical(kernel, x, tol=1e-3)
    *earlier, last = matrix.report.steps
    assert any(step.startswith(f"{kind} passed the check") for step in earlier)
    near = sum(b.rows * b.cols for b in matrix.blocks() if b.rank < 0)
    share = float(re.fullmatch(kind + r", (\S+)% not compressed", last)[1])
    assert share == pytest.approx(100 * near / len(x) ** 2, rel=0.01)
    assert last in repr(matrix)
    assert pickle.loads(pickle.dumps(matrix)).report.steps == matrix.report.steps
    assert matrix.with_diagonal(1).report.steps == matrix.report.steps


def test_a_dense_matrix_says_why(rng):
    x = square(40)
    noisy = reference(kernels.Log())(x, x) * (1 + 1e-3 * rng.normal(size=(len(x), len(x))))
    with pytest.warns(RuntimeWarning, match="noisy"):
        *_, why, _work, last = sixlr.hierarchical(entries_of(noisy), x, tol=1e-8).report.steps
    assert "nois" in why
    assert last == "dense, 100% not compressed"


def test_repairs_are_named():
    def tent(a, b):
        return np.maximum(0.3 - cdist(a, b), 0)

    steps = sixlr.hierarchical(tent, square(50)).report.steps
    assert any(re.match("stored (steep|rough)", step) for step in steps)


def test_factors_name_their_kind():
    x = square(60)
    undeclared = sixlr.hierarchical(lambda a, b: np.exp(-cdist(a, b)), x, tol=1e-4, diagonal=10)
    found, check, last = undeclared.factorize().report.steps
    assert "symmetric" in found
    assert check.startswith("recursive skeletonization passed the check")
    assert last == "recursive skeletonization"
    small = sixlr.hierarchical(kernels.Exponential(), x[:50], diagonal=1)
    assert small.factorize().report.steps[-1] == "dense factors"
