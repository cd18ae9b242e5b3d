"""scikit-learn's interface."""

import numbers
import warnings
from typing import Any, ClassVar

import numpy as np
from numpy.linalg import LinAlgError
from sklearn import gaussian_process
from sklearn.base import clone
from sklearn.gaussian_process.kernels import RBF, ConstantKernel
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval
from sklearn.utils.validation import check_is_fitted, validate_data

from sixlr._errors import SingularError
from sixlr._inputs import Floats
from sixlr._run import counter
from sixlr._scattered import SMALL, Polynomials, repeated_rows, warn_of_dimension
from sixlr.gaussian_process._maximize import maximize
from sixlr.gaussian_process._posterior import Posterior, prior_samples
from sixlr.gaussian_process._solvers import Iterative

_Base: Any = gaussian_process.GaussianProcessRegressor


class GaussianProcessRegressor(_Base):  # type: ignore[misc]
    """Exact Gaussian-process regression, with the arguments and methods of scikit-learn's class.

    The time and the memory grow about in proportion to the points, in up to three dimensions. The
    log-likelihood is within 0.01, means within 1e-4 and standard deviations within 1%.

    Args:
        trend: the degree of a polynomial mean with unknown coefficients, as in universal kriging.
            Their uncertainty is part of the variances, and the likelihood is the restricted one.
        progress: whether `fit` shows its evaluations of the likelihood.

    `L_` has A = L_ L_ᵀ. Beyond 1,500 points it is a `sixlr.SquareRoot` and not triangular, and A
    leaves out the kernel's constant terms and dot products.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **_Base._parameter_constraints,
        "trend": [Interval(numbers.Integral, 0, None, closed="left"), None],
        "progress": ["boolean"],
    }

    def __init__(
        self,
        kernel: Any = None,
        *,
        alpha: Any = 1e-10,
        optimizer: Any = "fmin_l_bfgs_b",
        n_restarts_optimizer: int = 0,
        normalize_y: bool = False,
        copy_X_train: bool = True,
        n_targets: int | None = None,
        random_state: Any = None,
        trend: int | None = None,
        progress: bool = False,
    ) -> None:
        super().__init__(
            kernel,
            alpha=alpha,
            optimizer=optimizer,
            n_restarts_optimizer=n_restarts_optimizer,
            normalize_y=normalize_y,
            copy_X_train=copy_X_train,
            n_targets=n_targets,
            random_state=random_state,
        )
        self.trend, self.progress = trend, progress

    def _checked(self, X: Any, **options: Any) -> Any:
        has_vectors = self.kernel is None or self.kernel.requires_vector_input
        return validate_data(
            self, X, ensure_2d=has_vectors, dtype=float if has_vectors else None, **options
        )

    def fit(self, X: Any, y: Any) -> "GaussianProcessRegressor":
        """Choose the kernel's parameters, unless `optimizer` is None, and condition on the data."""
        self._validate_params()
        X, y = self._checked(X, y=y, multi_output=True, y_numeric=True, copy=self.copy_X_train)
        values = np.array(y, float).reshape(len(y), -1)
        if self.n_targets not in (None, values.shape[1]):
            raise ValueError(f"y has {values.shape[1]} targets, but n_targets is {self.n_targets}")
        if np.size(self.alpha) != 1 and np.shape(self.alpha) != (len(y),):
            raise ValueError(f"alpha must be a number, or have one for each of the {len(y)} points")
        self._alpha = np.full(len(y), np.squeeze(self.alpha), float)
        if not np.all((self._alpha >= 0) & np.isfinite(self._alpha)):
            raise ValueError("alpha must be finite and not negative")
        self._shift, self._scale = np.zeros(values.shape[1]), np.ones(values.shape[1])
        if self.normalize_y:
            self._shift, spread = values.mean(axis=0), values.std(axis=0)
            self._scale = np.where(spread > 10 * np.finfo(float).eps * abs(self._shift), spread, 1)
        self.X_train_, self.y_train_ = X, ((values - self._shift) / self._scale).reshape(y.shape)
        self._trend = None if self.trend is None else Polynomials(X, self.trend)
        self.kernel_ = ConstantKernel() * RBF() if self.kernel is None else clone(self.kernel)
        if self.kernel_.requires_vector_input:
            warn_of_dimension(X)
        self.__dict__.pop("_posterior", None)
        if self.optimizer is not None and self.kernel_.n_dims > 0:
            self.kernel_.theta = self._best_theta()
            self.kernel_._check_bounds_params()
        try:
            self._posterior = self._conditioned(clone(self.kernel_))
        except LinAlgError as error:
            raise SingularError(self._why_singular()) from error
        self.alpha_ = self._posterior.low_rank.weights.reshape(y.shape)
        if isinstance(self._posterior.solver, Iterative):
            message = (
                "the covariance's factors would not fit in memory: only means can be predicted"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            self.log_marginal_likelihood_value_ = np.nan
        else:
            self.log_marginal_likelihood_value_ = self._posterior.log_likelihood()
        return self

    @property
    def L_(self) -> Any:
        return self._posterior.solver.root

    def _conditioned(self, kernel: Any) -> Posterior:
        X, y = self.X_train_, self.y_train_
        if kernel.requires_vector_input and (rows := repeated_rows(X, self._alpha)):
            pair = kernel(X[rows])
            if pair[0, 0] == pair[0, 1]:
                raise LinAlgError  # Rounding might let it pass.
        return Posterior(kernel, X, y.reshape(len(y), -1), self._alpha, self._trend)

    def _why_singular(self) -> str:
        cause = f"the covariance of {self.kernel_} is not positive definite, to rounding"
        if self.kernel_.requires_vector_input and (
            rows := repeated_rows(self.X_train_, self._alpha, np.inf)
        ):
            cause += f": rows {rows[0]} and {rows[1]} of X are the same point"
        return f"{cause}. Raise alpha, or add a WhiteKernel"

    def _best_theta(self) -> Floats:
        bounds, rng = self.kernel_.bounds, check_random_state(self.random_state)
        if self.n_restarts_optimizer > 0 and not np.isfinite(bounds).all():
            raise ValueError(
                "restarts are drawn within the kernel's bounds, so those must be finite"
            )
        starts = [
            self.kernel_.theta,
            *(rng.uniform(*bounds.T) for _ in range(self.n_restarts_optimizer)),
        ]
        with counter(self.progress, "likelihoods") as count:

            def objective(theta: Floats, eval_gradient: bool = True) -> Any:
                found = self.log_marginal_likelihood(theta, eval_gradient)
                count(f"{found[0] if eval_gradient else found:.2f}")
                return (-found[0], -found[1]) if eval_gradient else -found

            def derivatives(theta: Floats) -> tuple[float, Floats, Floats]:
                found = self._derivatives(theta)
                count(f"{found[0]:.2f}")
                return found

            def minimize(start: Floats) -> Any:
                if callable(self.optimizer) or len(self.X_train_) <= SMALL:
                    return self._constrained_optimization(objective, start, bounds)
                theta, value = maximize(derivatives, start, bounds)
                return theta, -value

            optima = [minimize(start) for start in starts]
        return np.asarray(min(optima, key=lambda optimum: optimum[1])[0])

    def _derivatives(self, theta: Floats) -> tuple[float, Floats, Floats]:
        try:
            posterior = self._conditioned(self.kernel_.clone_with_theta(theta))
            return posterior.log_likelihood(), *posterior.derivatives()
        except LinAlgError:
            return -np.inf, np.zeros(len(theta)), np.eye(len(theta))

    def log_marginal_likelihood(
        self, theta: Any = None, eval_gradient: bool = False, clone_kernel: bool = True
    ) -> Any:
        """Return it for the logarithms of the kernel's parameters, by default the fitted ones.

        It is -inf where the covariance is not definite. Each entry of the gradient takes about half
        the time of the value.
        """
        check_is_fitted(self, "X_train_")
        if theta is None:
            if eval_gradient:
                raise ValueError("the gradient needs theta; pass kernel_.theta")
            return self.log_marginal_likelihood_value_
        if not clone_kernel:
            self.kernel_.theta = theta
        if eval_gradient:
            return self._derivatives(theta)[:2]
        try:
            return self._conditioned(self.kernel_.clone_with_theta(theta)).log_likelihood()
        except LinAlgError:
            return -np.inf

    def _by_target(self, values: Floats) -> Floats:
        """The last axis has the targets, and goes if there is only one."""
        return values[..., 0] if values.shape[-1] == 1 else values

    def _with_deviations(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        deviation = np.sqrt(variance)[:, None] * self._scale
        return self._by_target(mean * self._scale + self._shift), self._by_target(deviation)

    def predict(self, X: Any, return_std: bool = False, return_cov: bool = False) -> Any:
        """Return the means, and if asked their standard deviations or their dense covariance."""
        if not hasattr(self, "X_train_") or (return_std and return_cov):
            return super().predict(X, return_std, return_cov)
        X = self._checked(X, reset=False)
        mean = self._posterior.mean(X)
        if return_std:
            return self._with_deviations(mean, self._posterior.variance(X))
        mean = self._by_target(mean * self._scale + self._shift)
        if not return_cov:
            return mean
        return mean, self._by_target(
            self._posterior.joint_covariance(X)[..., None] * self._scale**2
        )

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return each point's mean and standard deviation, as `predict` gives them from all others.

        The kernel's parameters stay as they are. It takes about twice as long as one likelihood.
        """
        check_is_fitted(self, "X_train_")
        return self._with_deviations(*self._posterior.leave_one_out())

    def sample_y(self, X: Any, n_samples: int = 1, random_state: Any = 0) -> Floats:
        """Return samples at X, with their axis last. Before `fit` they are of the prior."""
        points = self._checked(X, reset=False)
        kernel = ConstantKernel() * RBF() if self.kernel is None else self.kernel
        if len(points) <= SMALL or not kernel.requires_vector_input:
            return np.asarray(super().sample_y(X, n_samples, random_state))
        rng = check_random_state(random_state)
        if not hasattr(self, "X_train_"):
            count = (self.n_targets or 1) * n_samples
            samples = prior_samples(kernel, points, 1e-8 * kernel.diag(points), count, rng)
            samples = samples.reshape(len(points), -1, n_samples)
        else:
            samples = self._posterior.deviations(points, len(self._scale) * n_samples, rng)
            samples = (
                samples.reshape(len(points), -1, n_samples)
                + self._posterior.mean(points)[..., None]
            )
            samples = samples * self._scale[:, None] + self._shift[:, None]
        return samples[:, 0] if samples.shape[1] == 1 else samples
