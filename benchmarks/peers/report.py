"""The comparison's table and plot."""

import math
from dataclasses import dataclass
from pathlib import Path

import measure
from measure import Measurement, duration, megabytes, times

METHOD = (
    "The kernel is 1/r unless named. sixlr has its default options, and its times include its "
    "error check. The libraries take turns, each time in a fresh process, for four rounds or 45 "
    "seconds. A time is the best run of all, and the speed-up is the peer's time divided by it. "
    "Speed-ups are on one thread each. Where sixlr has a tol of its own, that is the loosest one "
    "found at which its true error is no larger than the peer's. In the other rows, both only "
    "have to meet the row's tolerance. Held is the result's size. "
    "Peak is how far the work raised the resident memory: for a product, above the matrix. The "
    "error is the relative Frobenius error, estimated on exact rows that NumPy computes. For many "
    "blocks it is the worst block's, from all entries; for a solution it is the relative residual "
    "on exact rows, with the iteration given the matrix's tolerance."
)


@dataclass(frozen=True)
class Result:
    """One piece of work, as done by a peer, if that ran, and by sixlr, by number of threads."""

    title: str
    tol: float
    peer_name: str
    peer: Measurement | None
    ours: dict[int, Measurement]
    matched_tol: float | None
    """What sixlr was asked for, if that is set by the peer's error."""

    def speed_up(self, cost: Measurement) -> float:
        return self.peer.seconds / cost.seconds if self.peer else math.nan


def _lines(result: Result) -> list[list[str]]:
    def asked(cost: Measurement) -> float:
        return result.tol if cost is result.peer else result.matched_tol or result.tol

    runs = [(result.peer_name, 1, result.peer)] if result.peer else []
    ours = "sixlr" if result.matched_tol is None else f"sixlr, tol {result.matched_tol:.1e}"
    runs += [(ours, threads, cost) for threads, cost in result.ours.items()]
    return [
        [
            "" if index else f"{result.title}, tol {result.tol:.0e}",
            library,
            str(threads),
            duration(cost.seconds),
            duration(cost.cpu_seconds),
            megabytes(cost.held_bytes),
            megabytes(cost.peak_bytes),
            f"{cost.error:.1e}" + ("" if cost.error <= asked(cost) else " (over tol)"),
            "" if cost is result.peer or threads > 1 else times(result.speed_up(cost)),
        ]
        for index, (library, threads, cost) in enumerate(runs)
    ]


def markdown(results: list[Result], notes: list[str]) -> str:
    titles = ["Work", "Library", "Threads", "Time", "CPU time", "Held MB", "Peak MB", "True error"]
    titles += ["Speed-up"]
    parts = [
        measure.hardware(),
        measure.table(titles, [line for result in results for line in _lines(result)]),
        METHOD,
        "\n".join(f"- {note}" for note in notes),
    ]
    return "\n\n".join(parts) + "\n"


def plot(results: list[Result], path: Path) -> None:
    """Draw the speed-ups of results that have a peer. Bars start at 1, so losses point left."""
    from matplotlib.figure import Figure  # Optional, and too large for the measuring processes.

    figure = Figure(figsize=(10, 1.3 + 0.42 * len(results)), layout="constrained")
    axes = figure.subplots()
    ratios = [result.speed_up(result.ours[1]) for result in results]
    bars = axes.barh(range(len(results)), [ratio - 1 for ratio in ratios], 0.6, left=1)
    axes.bar_label(bars, [times(ratio) for ratio in ratios], padding=3, size=8)
    labels = [
        f"{result.title}, tol {result.tol:.0e}\nbeside {result.peer_name}" for result in results
    ]
    axes.set_yticks(range(len(results)), labels, size=8)
    axes.set(xscale="log", xlabel="The peer's time divided by sixlr's, on one thread each")
    axes.use_sticky_edges = False
    axes.margins(x=0.12, y=0.02)
    axes.invert_yaxis()
    axes.axvline(1, color="black", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
