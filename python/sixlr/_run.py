"""The options that every builder shares: threads, seed and progress."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sixlr import _core
from sixlr._inputs import as_flag, as_integer


def _bar(**options: Any) -> Any:
    with warnings.catch_warnings():  # In a notebook without ipywidgets, the text bar will do.
        warnings.filterwarnings("ignore", "IProgress not found")
        from tqdm.auto import tqdm
    return tqdm(**options)


@contextmanager
def counter(progress: bool, unit: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that counts one more of an unknown number of steps, and shows its result."""
    if not progress:
        yield lambda result: None
        return
    with _bar(desc="sixlr", unit=f" {unit}") as bar:

        def count(result: str) -> None:
            bar.set_postfix_str(result, refresh=False)
            bar.update()

        yield count


@contextmanager
def run_options(threads: int | None, seed: int, progress: bool) -> Iterator[_core.RunOptions]:
    """Yield the core's options, with a progress bar that closes when the work ends."""
    count = 0 if threads is None else as_integer(threads, "threads", 1, 1024)
    seed = as_integer(seed, "seed", 0, 2**64 - 1)
    if not as_flag(progress, "progress"):
        yield _core.RunOptions(count, seed, None)
        return

    with _bar(total=1.0, desc="sixlr", bar_format="{l_bar}{bar}| {elapsed}") as bar:

        def report(stage: str, fraction: float) -> None:
            bar.n = fraction
            bar.set_description(f"sixlr: {stage}")

        yield _core.RunOptions(count, seed, report)
        report("done", 1.0)
