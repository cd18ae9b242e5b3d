"""How long Ctrl-C can take, and what a second thread costs when another program has its core.

Run it on Linux, with two cores or under `taskset -c 0,1`.
"""

import argparse
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import measure
import numpy as np

import sixlr
from sixlr import kernels

Work = Callable[[], object]
COULOMB = kernels.InverseDistance()


def cube(n: int, seed: int = 0) -> measure.Array:
    return np.random.default_rng(seed).random((n, 3))


def long_works() -> Iterator[tuple[str, Work]]:
    """Yield those with the longest single steps: the most points, and the highest ranks."""
    block, whole = sixlr.low_rank, sixlr.hierarchical
    x, y = cube(2_000_000), cube(2_000_000, 1) + np.array([2, 0, 0])
    yield "Block of 2,000,000 a side, 1e-8", partial(block, COULOMB, x, y, 1e-8)
    yield "Block of 100,000 a side, refused", partial(block, COULOMB, x[:100_000], x[-100_000:])
    waves = kernels.Helmholtz3D(30)
    yield "Complex block of 2,048, full rank", partial(block, waves, x[:2048], x[-2048:])
    yield "Sphere of 1,000,000", partial(whole, COULOMB, measure.sphere(1_000_000))
    yield "Cube of 50,000, 1e-12", partial(whole, COULOMB, x[:50_000], tol=1e-12)
    points, wavenumber = measure.wave_sphere(20)
    yield (
        "Helmholtz, 20 wavelengths",
        partial(whole, kernels.Helmholtz3D(wavenumber), points, tol=1e-4),
    )
    yield "Factorization, cube of 30,000", whole(COULOMB, x[:30_000], diagonal=500).factorize
    scattering = whole(kernels.Helmholtz3D(20), measure.sphere(20_000), tol=1e-5, diagonal=30)
    yield "Factorization, Helmholtz, 20,000", scattering.factorize
    sides = measure.gaussian(20_000, 1_000)
    yield "Its solve, for 1,000 vectors", partial(scattering.factorize().solve, sides)
    sphere = whole(COULOMB, measure.sphere(500_000), diagonal=4 * 500_000**0.5)
    yield "Solve, sphere of 500,000", partial(sphere.solve, measure.gaussian(500_000, 4), 1e-3)


@contextmanager
def alarm(handler: Callable[[], None], seconds: float, interval: float = 0) -> Iterator[None]:
    """Python runs a signal's handler only when sixlr lets it, which is how Ctrl-C is heard too."""
    signal.signal(signal.SIGALRM, lambda *_: handler())
    signal.setitimer(signal.ITIMER_REAL, seconds, interval)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def longest_silence(work: Work) -> tuple[float, float]:
    """Return the work's time, and its longest stretch deaf to signals."""
    heard = [time.perf_counter()]
    with alarm(lambda: heard.append(time.perf_counter()), 0.01, 0.01), suppress(sixlr.Error):
        _result = work()  # Freeing it is not part of the work.
    heard.append(time.perf_counter())
    return heard[-1] - heard[0], float(np.diff(heard).max())


def time_to_stop(work: Work, after: float) -> float:
    """Interrupt the work, and return how much later the caller has the exception."""

    def interrupt() -> None:
        raise KeyboardInterrupt

    start = time.perf_counter()
    with suppress(KeyboardInterrupt, sixlr.Error), alarm(interrupt, after):
        work()
    return time.perf_counter() - start - after


def interrupts() -> None:
    print(measure.table_header("Work", "Time", "Longest deaf stretch", "Stop, from halfway"))
    for name, work in long_works():
        seconds, silence = longest_silence(work)
        delay = time_to_stop(work, seconds / 2)
        stop = measure.duration(delay) if delay >= 0 else "it ended first"
        print(
            measure.table_row([name, *map(measure.duration, (seconds, silence)), stop]), flush=True
        )


def spin() -> None:
    while True:
        pass


def usual_works(threads: int) -> dict[str, Work]:
    x, y = measure.square_grids(316)
    points, b = measure.sphere(20_000), measure.gaussian(20_000)
    build = partial(sixlr.hierarchical, COULOMB, points, diagonal=4 * 20_000**0.5, threads=threads)
    matrix = build()
    return {
        "Block: grids of 316²": partial(sixlr.low_rank, COULOMB, x, y, 1e-8, threads=threads),
        "Sphere of 20,000: build": build,
        "product": partial(matrix.matvec, b),
        "solve": partial(matrix.solve, b, 1e-6),
        "factorize": matrix.factorize,
    }


def mean_time(work: Work) -> float:
    """Over at least half a second. The best run would hide the waits that are looked for."""
    start, runs = time.perf_counter(), 0
    while time.perf_counter() - start < 0.5:
        work()
        runs += 1
    return (time.perf_counter() - start) / runs


def busy_core() -> None:
    one, two = usual_works(1), usual_works(2)
    rival = multiprocessing.get_context("spawn").Process(target=spin, daemon=True)
    rival.start()
    time.sleep(1)
    print(measure.table_header("Beside a busy core", "One thread", "Two threads", "Two / one"))
    for name in one:
        means = np.mean([(mean_time(one[name]), mean_time(two[name])) for _ in range(4)], axis=0)
        cells = *map(measure.duration, means), measure.times(means[1] / means[0])
        print(measure.table_row([name, *cells]), flush=True)
    rival.terminate()


def main() -> None:
    parts = {"interrupts": interrupts, "busy-core": busy_core}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
