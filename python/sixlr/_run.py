"""The options that every builder shares: threads, seed and progress."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from sixlr import _core
from sixlr._inputs import as_flag, as_integer


@contextmanager
def run_options(threads: int | None, seed: int, progress: bool) -> Iterator[_core.RunOptions]:
    """Yield the core's options, with a progress bar that closes when the work ends."""
    count = 0 if threads is None else as_integer(threads, "threads", 1, 1024)
    seed = as_integer(seed, "seed", 0, 2**64 - 1)
    if not as_flag(progress, "progress"):
        yield _core.RunOptions(count, seed, None)
        return

    with warnings.catch_warnings():  # In a notebook without ipywidgets, the text bar will do.
        warnings.filterwarnings("ignore", "IProgress not found")
        from tqdm.auto import tqdm

    with tqdm(total=1.0, desc="sixlr", bar_format="{l_bar}{bar}| {elapsed}") as bar:

        def report(stage: str, fraction: float) -> None:
            bar.n = fraction
            bar.set_description(f"sixlr: {stage}")

        yield _core.RunOptions(count, seed, report)
        report("done", 1.0)
