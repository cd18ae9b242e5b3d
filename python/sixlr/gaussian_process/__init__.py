"""scikit-learn's GaussianProcessRegressor, for many points. See docs/scattered.md."""

try:
    from sixlr.gaussian_process._regressor import GaussianProcessRegressor
except ImportError as error:
    raise ImportError(
        "sixlr.gaussian_process needs scikit-learn; install it with: "
        "pip install 'scikit-learn>=1.6'"
    ) from error

GaussianProcessRegressor.__module__ = __name__

__all__ = ["GaussianProcessRegressor"]
