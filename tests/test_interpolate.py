"""The interpolator against SciPy's."""

import pickle

import numpy as np
import pytest
import scipy.interpolate
from references import relative

from sixlr.interpolate import RBFInterpolator


def smooth(x):
    return np.sin(6 * x[:, 0] * x[:, -1]) + np.cos(5 * x[:, -1])


@pytest.mark.parametrize("n", [100, 1700])
@pytest.mark.parametrize(
    ("dim", "options"),
    [
        (2, {}),
        (1, {"kernel": "linear", "degree": -1, "epsilon": 3}),
        (3, {"kernel": "Linear", "degree": 2}),
        (3, {"kernel": "cubic", "smoothing": 1e-3, "epsilon": 2}),
        (3, {"kernel": "quintic"}),
        (2, {"kernel": "multiquadric", "epsilon": 60}),
        (2, {"kernel": "inverse_multiquadric", "epsilon": 30}),
        (3, {"kernel": "inverse_quadratic", "epsilon": 8, "degree": -1}),
        (2, {"kernel": "gaussian", "epsilon": 5, "smoothing": 1e-6}),
    ],
    ids=str,
)
def test_values_and_gradients_agree_with_scipy(n, dim, options, rng):
    x, targets = rng.random((n, dim)), rng.random((200, dim))
    ours = RBFInterpolator(x, smooth(x), **options)
    exact = scipy.interpolate.RBFInterpolator(x, smooth(x), **options)
    assert relative(pickle.loads(pickle.dumps(ours))(targets), exact(targets)) < 1e-6
    slopes = [(exact(targets + h) - exact(targets - h)) / 2e-6 for h in 1e-6 * np.eye(dim)]
    assert np.median(abs(ours.gradient(targets) - np.stack(slopes, axis=-1))) < 1e-4


@pytest.mark.parametrize("n", [50, 1600])
def test_complex_tensors_far_from_the_origin(n, rng):
    x, smoothing = rng.random((n, 2)), rng.random(n) * (np.arange(n) % 2)
    d = np.stack([smooth(x) + 1j, 1e-9 * x[:, 0] ** 2, 0 * x[:, 0], 1j * x[:, 1]], 1).reshape(
        n, 2, 2
    )
    x, targets = 1e3 * x + [5e5, 4e6], 1e3 * rng.random((30, 2)) + [5e5, 4e6]
    ours = RBFInterpolator(x, d, None, smoothing)
    exact = scipy.interpolate.RBFInterpolator(x, d, None, smoothing)(targets)
    assert np.all(
        np.linalg.norm(ours(targets) - exact, axis=0) <= 1e-6 * np.linalg.norm(exact, axis=0)
    )
    assert relative(ours.gradient(targets)[:, 1, 1], np.tile([0, 1e-3j], (30, 1))) < 1e-5
    assert ours(np.empty((0, 2))).shape == (0, 2, 2)


def test_neighbours_are_scipys(rng):
    x = rng.random((300, 2))
    ours, exact = (
        kind(x, smooth(x), 20) for kind in (RBFInterpolator, scipy.interpolate.RBFInterpolator)
    )
    np.testing.assert_array_equal(ours(x / 2), exact(x / 2))
    with pytest.raises(ValueError, match="no gradient"):
        ours.gradient(x)


def test_bad_data(rng):
    x, d = rng.random((20, 2)), np.ones(20)
    for words, arguments, options in [
        ("d must be finite, but row 3", (x, np.where(np.arange(20) == 3, np.nan, 1)), {}),
        ("y must be finite, but row 0", (x + np.inf, d), {}),
        ("a row for each point", (d, d), {}),
        ("d must have a row for each", (x, d[1:]), {}),
        ("needs at least 3 points, but there are 2", (x[:2], d[:2]), {}),
        ("lie on one line", (x[:, [0, 0]], d), {}),
        ("rows 2 and 19 of y are the same point", (x[[*range(19), 2]], d), {}),
        ("needs epsilon", (x, d), {"kernel": "gaussian"}),
        ("kernel must be", (x, d), {"kernel": "spline"}),
        ("smoothing must be", (x, d), {"smoothing": [1, 2]}),
    ]:
        with pytest.raises(ValueError, match=words):
            RBFInterpolator(*arguments, **options)
    with pytest.raises(ValueError, match="2 columns"):
        RBFInterpolator(x[[*range(19), 2]], d, smoothing=0.1)(np.ones((4, 3)))
    with pytest.warns(UserWarning, match="degree below 1"):
        RBFInterpolator(x, d, degree=0)
    with pytest.warns(RuntimeWarning, match="in 4 dimensions little will compress"):
        RBFInterpolator(rng.random((1600, 4)), rng.random(1600), kernel="linear")
