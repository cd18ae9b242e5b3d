"""scikit-learn's GaussianProcessRegressor, for many points. See docs/scattered.md."""

from sixlr.gaussian_process._regressor import GaussianProcessRegressor

GaussianProcessRegressor.__module__ = __name__

__all__ = ["GaussianProcessRegressor"]
