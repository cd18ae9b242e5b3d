"""The errors and warnings of sixlr's own. Bad arguments raise ValueError or TypeError instead."""

from numpy.linalg import LinAlgError


class Error(Exception):
    """The base of sixlr's errors."""

    __module__ = "sixlr"


class ToleranceError(Error):
    """The tolerance could not be met. `error` is the relative error that was reached."""

    __module__ = "sixlr"

    def __init__(self, message: str, error: float = float("nan")) -> None:
        super().__init__(message)
        self.error = error


class ConvergenceError(Error):
    """An iterative solve missed its tolerance. `residual` is the relative one that it reached."""

    __module__ = "sixlr"

    def __init__(self, message: str, residual: float = float("nan")) -> None:
        super().__init__(message)
        self.residual = residual


class SingularError(Error, LinAlgError):
    """A matrix is singular, to rounding."""

    __module__ = "sixlr"


class FormatError(Error):
    """A file is not sixlr's, is damaged, or comes from a later version."""

    __module__ = "sixlr"


class AccuracyWarning(UserWarning):
    """A result is much worse than its tolerance suggests. The message says what would mend it."""

    __module__ = "sixlr"


class FromAnotherRank(Error):
    """The core stopped because another rank failed. sixlr.mpi raises that rank's error instead."""
