"""The regressor against scikit-learn's, and its additions against dense formulas."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from references import relative

import sixlr

theirs = pytest.importorskip("sklearn.gaussian_process")
K = theirs.kernels
Regressor = sixlr.gaussian_process.GaussianProcessRegressor

NOISE = K.WhiteKernel(0.02)
FIELD = 2 * K.Matern([0.3, 0.2], nu=1.5)


class Own(K.RBF):
    """A subclass may mean anything."""

    def __call__(self, X, Y=None, eval_gradient=False):
        return super().__call__(X**2, None if Y is None else Y**2, eval_gradient)


def data(rng, n=1700, dim=2):
    x = rng.random((n, dim))
    return x, np.sin(6 * x[:, 0] * x[:, -1]) + np.cos(5 * x[:, -1]) + 0.1 * rng.normal(size=n)


def both(kernel, x, y, **options):
    kinds = Regressor, theirs.GaussianProcessRegressor
    return (kind(kernel, **{"optimizer": None, **options}).fit(x, y) for kind in kinds)


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_estimator_checks():
    from sklearn.utils.estimator_checks import check_estimator

    results = check_estimator(Regressor(), on_fail=None)
    assert len(results) > 40
    assert [r["check_name"] for r in results if r["status"] == "failed"] == []


@pytest.mark.parametrize(
    ("kernel", "dim"),
    [
        (FIELD + NOISE, 2),
        (K.ConstantKernel(3) + 0.5 * K.RBF(0.4) * K.Matern(2, nu=0.5) + 2 * NOISE, 2),
        (K.RationalQuadratic(0.2) * (1 + NOISE) + K.DotProduct(0.5) ** 2, 2),
        (K.ExpSineSquared(0.7, 0.4) * K.RBF(2) + K.DotProduct(), 1),
        (K.Matern(0.5, nu=0.8) + NOISE, 3),
        (K.DotProduct() * K.RBF(0.3) + Own(0.5) + NOISE, 2),
        (K.DotProduct() + NOISE, 2),
    ],
    ids=str,
)
def test_it_agrees_with_scikit_learn(kernel, dim, rng):
    (x, y), targets = data(rng, dim=dim), 1.1 * rng.random((2000, dim))
    ours, exact = both(kernel, x, y, alpha=0.003)
    assert isinstance(ours.L_, sixlr.SquareRoot)
    found, wanted = (m.log_marginal_likelihood(kernel.theta, True) for m in (ours, exact))
    assert found[0] == pytest.approx(wanted[0], abs=0.01)
    np.testing.assert_allclose(found[1], wanted[1], atol=0.02, rtol=1e-3)
    found, wanted = (m.predict(targets, return_std=True) for m in (ours, exact))
    assert relative(found[0], wanted[0]) < 1e-4
    np.testing.assert_allclose(found[1], wanted[1], rtol=0.01)
    found, wanted = (m.predict(targets[:30], return_cov=True)[1] for m in (ours, exact))
    assert relative(found, wanted) < 1e-3


@pytest.mark.parametrize("n", [200, 1600])
def test_several_targets_with_their_own_noise_survive_a_pickle(n, rng):
    (x, y), targets = data(rng, n), rng.random((50, 2))
    ours, exact = both(FIELD, x, np.c_[y, 100 + 7 * y**2], alpha=rng.random(n), normalize_y=True)
    assert relative(ours.alpha_, exact.alpha_) < 1e-6
    loaded = pickle.loads(pickle.dumps(ours))
    for options in ({"return_std": True}, {"return_cov": True}):
        for found, wanted in zip(
            *(m.predict(targets, **options) for m in (loaded, exact)), strict=True
        ):
            assert found.shape == wanted.shape
            assert relative(found, wanted) < 1e-5


def test_a_fit_on_a_grid_takes_as_few_steps_as_dense_algebra(rng, capsys):
    x = np.indices((40, 40)).reshape(2, -1).T / 40
    y, counts = np.sin(9 * x[:, 0] * x[:, 1]) + 0.1 * rng.normal(size=1600), []
    kernel = 1.0 * K.Matern(0.3, nu=1.5) + NOISE

    def optimizer(objective, start, bounds):
        """Counts the steps to within the likelihood's accuracy. Later ones follow its noise."""
        seen = []

        def watched(theta):
            seen.append(objective(theta))
            return seen[-1]

        best = scipy.optimize.minimize(watched, start, jac=True, bounds=start[:, None] + [-2, 2])
        counts.append(next(k for k, (value, _) in enumerate(seen) if value < best.fun + 0.01))
        return best.x, best.fun

    ours, exact = both(kernel, x, y, optimizer=optimizer)
    default = Regressor(kernel, progress=True).fit(x, y)
    assert counts[0] <= counts[1] + 2
    assert "likelihoods" in capsys.readouterr().err
    for model in (ours, default):
        assert model.log_marginal_likelihood() > exact.log_marginal_likelihood() - 0.02


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "kernel",
    [
        1.0 * K.Matern(0.1, nu=0.5) + NOISE,  # Too rough for the data, so its ridge is long.
        K.RBF(0.05) + K.DotProduct() + K.WhiteKernel(1, (0.05, 10)),  # The noise ends at its bound.
    ],
    ids=str,
)
def test_dense_algebra_cannot_improve_a_fit(kernel, rng):
    x, y = data(rng, 1600)
    ours = Regressor(kernel).fit(x, y)
    exact = theirs.GaussianProcessRegressor(ours.kernel_).fit(x, y)
    assert ours.log_marginal_likelihood() == pytest.approx(
        exact.log_marginal_likelihood(), abs=0.02
    )


@pytest.mark.parametrize("n", [100, 1600])
def test_a_trend_is_universal_kriging(n, rng):
    (x, y), targets, kernel = data(rng, n), 2 * rng.random((40, 2)), FIELD + NOISE
    y = y + 50 * x[:, 0] - 20
    model = Regressor(kernel, trend=1, alpha=0, optimizer=None).fit(x, y)
    P, cross = np.c_[np.ones(n), x], np.r_[kernel(x, targets), np.c_[np.ones(40), targets].T]
    weights = np.linalg.solve(np.block([[kernel(x), P], [P.T, np.zeros((3, 3))]]), cross)
    mean, deviation = model.predict(targets, return_std=True)
    assert relative(mean, y @ weights[:n]) < 1e-6
    assert relative(deviation**2, kernel.diag(targets) - np.sum(weights * cross, axis=0)) < 1e-4

    def restricted(theta):
        """That of the contrasts, which the trend does not reach."""
        covariance = contrasts.T @ kernel.clone_with_theta(theta)(x) @ contrasts
        root = np.linalg.cholesky(covariance)
        white = scipy.linalg.solve_triangular(root, y @ contrasts, lower=True)
        return scipy.stats.norm.logpdf(white).sum() - np.log(root.diagonal()).sum()

    contrasts, step = scipy.linalg.null_space(P.T), 1e-4 * np.array([1, -2, 3, 1])
    value, slopes = model.log_marginal_likelihood(kernel.theta, eval_gradient=True)
    assert value == pytest.approx(restricted(kernel.theta), abs=1e-3)
    change = restricted(kernel.theta + step) - restricted(kernel.theta - step)
    assert 2 * slopes @ step == pytest.approx(change, rel=1e-3)


@pytest.mark.parametrize("n", [60, 2500])
def test_leave_one_out_is_a_prediction_without_that_point(n, rng):
    x, y = data(rng, n)
    model = Regressor(FIELD + NOISE + K.DotProduct(), alpha=0.01, trend=0, optimizer=None)
    mean, deviation = model.fit(x, y).leave_one_out()
    for i in (0, n - 7):
        model.fit(np.delete(x, i, axis=0), np.delete(y, i))
        found = np.ravel(model.predict(x[[i]], return_std=True))
        assert found == pytest.approx([mean[i], deviation[i]], rel=1e-4)


@pytest.mark.parametrize("is_fitted", [False, True])
def test_many_samples_have_the_models_covariance(is_fitted, rng):
    model, exact = both(K.Matern(0.3, nu=0.5) + K.DotProduct(), *data(rng, 300), alpha=0.05)
    model, exact = (model, exact) if is_fitted else (Regressor(model.kernel),) * 2
    targets = rng.random((1600, 2))
    mean, covariance = exact.predict(targets, return_cov=True)
    samples = model.sample_y(targets, 3)
    white = np.linalg.solve(np.linalg.cholesky(covariance), samples - mean[:, None])
    assert scipy.stats.kstest(white.ravel(), "norm").pvalue > 1e-3
    np.testing.assert_array_equal(samples, model.sample_y(targets, 3))


def test_a_smooth_kernel_without_noise_is_not_refused(rng):
    x, targets = rng.random((1600, 2)), rng.random((20, 2))
    ours, exact = both(K.RBF(0.3), x, np.sin(3 * x[:, 0]))
    assert relative(ours.predict(targets), exact.predict(targets)) < 1e-4


def test_without_room_for_factors_it_still_predicts_means(rng, monkeypatch):
    def refuse(*arguments):
        raise MemoryError

    monkeypatch.setattr(sixlr._core, "factorize_in_double", refuse)
    (x, y), targets = data(rng, dim=3), rng.random((20, 3))
    with pytest.warns(RuntimeWarning, match="only means"):
        ours, exact = both(K.Matern(0.3) + NOISE, x, y)
    assert relative(ours.predict(targets), exact.predict(targets)) < 1e-4
    for call in (ours.leave_one_out, lambda: ours.predict(targets, return_std=True)):
        with pytest.raises(MemoryError, match="optimizer=None"):
            call()


@pytest.mark.parametrize("n", [30, 1600])
def test_bad_data(n, rng):
    x, y = data(rng, n)
    with pytest.raises(ValueError, match="NaN"):
        Regressor().fit(x, np.r_[np.nan, y[1:]])
    with pytest.raises(ValueError, match="needs at least 6 points, but there are 5"):
        Regressor(trend=2).fit(x[:5], y[:5])
    with pytest.raises(ValueError, match="alpha must be"):
        Regressor(alpha=np.ones(2)).fit(x, y)
    x[9] = x[4]
    with pytest.raises(np.linalg.LinAlgError, match="rows 4 and 9 of X are the same point"):
        Regressor(FIELD, alpha=0, optimizer=None).fit(x, y)


def test_many_dimensions_get_a_warning(rng):
    with pytest.warns(RuntimeWarning, match="in 5 dimensions little will compress"):
        Regressor(K.RBF() + NOISE, optimizer=None).fit(*data(rng, 1600, 5))


def test_the_rest_of_sixlr_does_not_need_scikit_learn(run_python):
    run_python("""
        import sys, pytest, sixlr.interpolate
        assert "sklearn" not in sys.modules
        sys.modules["sklearn"] = None
        with pytest.raises(ImportError, match="pip install 'scikit-learn"):
            import sixlr.gaussian_process
    """)
