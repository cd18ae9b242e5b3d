"""What a build says of itself."""

from dataclasses import dataclass

from sixlr import _core


@dataclass(frozen=True)
class Report:
    """What a build achieved and what it cost."""

    error: float
    """The relative Frobenius error, estimated from true entries."""
    evaluations: int
    """The kernel values computed; for a Quadrature, pairs of points."""
    seconds: float
    nodes: str | None = None
    """For a block: the kind of candidates that were used."""
    candidates: tuple[int, int] | None = None
    """For a block: how many, for the rows and for the columns."""
    warning: str | None = None
    """Why a factorization cannot be trusted, or why a whole matrix's products are slow."""
    steps: tuple[str, ...] = ()
    """For a whole matrix or its factors: what ran and why, in order. The last names the result."""

    def __str__(self) -> str:
        text = (
            f"error {self.error:.2g} (estimated), {self.evaluations:,} kernel evaluations, "
            f"{self.seconds:.3g} s"
        )
        if self.candidates is None:
            return text
        return f"{text}, {self.candidates[0]} x {self.candidates[1]} candidates ({self.nodes})"


def report_from(native: _core.Report) -> Report:
    rows, cols = native.candidates
    return Report(
        native.error,
        native.evaluations,
        native.seconds,
        native.nodes or None,
        (rows, cols) if native.nodes else None,
        native.warning or None,
        tuple(native.steps),
    )
