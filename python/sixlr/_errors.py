"""The errors of sixlr's own. Bad arguments raise ValueError or TypeError instead."""


class Error(Exception):
    """The base of sixlr's errors."""

    __module__ = "sixlr"


class ToleranceError(Error):
    """The tolerance could not be met. `error` is the relative error that was reached."""

    __module__ = "sixlr"

    def __init__(self, message: str, error: float = float("nan")) -> None:
        super().__init__(message)
        self.error = error
