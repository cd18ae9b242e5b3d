"""Time, memory and traffic of sixlr.mpi, on Fibonacci points of the sphere with 1/r.

Run: python benchmarks/distributed.py

It starts mpiexec itself, with one thread a rank. Times mean little with more ranks than cores.
"""

import argparse
import json
import math
import os
import subprocess
import sys
from functools import partial
from typing import Any

import measure
import numpy as np

import sixlr
from sixlr import kernels

TOL = 1e-6


def own_points(n: int, rank: int, size: int, order: str) -> measure.Array:
    """Return a rank's points without making the others': a band, or every size-th of them."""
    if order == "bands":
        return measure.sphere(n, np.arange(n * rank // size, n * (rank + 1) // size))
    return measure.sphere(n, np.arange(rank, n, size))


def run_rank(n: int, order: str) -> None:
    from mpi4py import MPI

    messages: list[tuple[int, int]] = []  # The step that sent each, and its bytes.
    steps = 0

    class Counting(MPI.Intracomm):
        def Isend(self, buf: Any, dest: int, tag: int = 0) -> MPI.Request:
            messages.append((steps, len(buf[0])))
            return super().Isend(buf, dest, tag)

        def Allreduce(self, sendbuf: Any, recvbuf: Any, op: MPI.Op = MPI.SUM) -> None:
            nonlocal steps
            steps += 1
            super().Allreduce(sendbuf, recvbuf, op)

    comm = Counting(MPI.COMM_WORLD)
    comm.alltoall([bytes(100_000)] * comm.size)  # MPI's own buffers count as the interpreter's.
    resident = measure.reset_peak()
    x = own_points(n, comm.rank, comm.size, order)
    build = partial(sixlr.mpi.hierarchical, kernels.InverseDistance(), x, tol=TOL, comm=comm)
    matrix, is_timed = build(), comm.size <= (os.cpu_count() or 1)
    v = np.random.default_rng(comm.rank).standard_normal(len(x))
    times = []
    for _ in range(7 if is_timed else 1):
        messages.clear()
        comm.Barrier()
        start, steps = MPI.Wtime(), 0
        product = matrix @ v
        times.append(comm.allreduce(MPI.Wtime() - start, MPI.MAX))
    peak = measure.peak_bytes() - resident

    # A product moves the vector to its owners, exchanges coefficients, and moves the result back.
    sending = sorted({step for own in comm.allgather(messages) for step, _ in own})
    halo = [size for step, size in messages if step == sending[len(sending) // 2]]
    pieces = comm.gather((x, v, product))
    result = {
        "build": matrix.report.seconds,
        "product": min(times),
        "peak": comm.allreduce(peak, MPI.MAX),
        "held": comm.allreduce(matrix.nbytes, MPI.MAX),
        "halo": comm.allreduce(sum(halo)),
        "most halo": comm.allreduce(sum(halo), MPI.MAX),
        "sent": comm.allreduce(sum(size for _, size in messages)),
    }
    # The first build also pays for fresh pages, at a rate that varies several times over.
    for _ in range(3 if is_timed else 0):
        result["build"] = min(result["build"], build().report.seconds)
    if pieces is not None:
        x, v, product = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
        print(json.dumps({**result, "error": measure.product_error(product, x, x, v)}))


def solve_on_rank(n: int, order: str) -> None:
    """Count the iterations of conjugate gradients on a first-kind equation, to 1e-6."""
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    x = own_points(n, comm.rank, comm.size, order)
    matrix = sixlr.mpi.hierarchical(kernels.InverseDistance(), x, tol=1e-8, diagonal=math.sqrt(n))
    result: dict[str, float] = {}
    for name, tol in [("sparse", 1e-3), ("blocks", 1e-4)]:
        inverse, residual = matrix.preconditioner(tol), np.cos(5 * x[:, 0]) + np.cos(1e4 * x[:, 1])
        target, direction, energy = TOL**2 * comm.allreduce(residual @ residual), 0 * residual, 1.0
        iterations = 0
        while comm.allreduce(residual @ residual) > target:
            step = inverse @ residual
            last, energy = energy, comm.allreduce(residual @ step)
            direction = step + energy / last * direction
            image = matrix @ direction
            residual = residual - energy / comm.allreduce(direction @ image) * image
            iterations += 1
        result |= {name: iterations, f"{name} bytes": comm.allreduce(inverse.nbytes) / n}
    if comm.rank == 0:
        print(json.dumps(result))


def launch(ranks: int, n: int, order: str, *flags: str) -> dict[str, float]:
    settings = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    settings["OMPI_MCA_rmaps_base_oversubscribe"] = "1"
    command = ["mpiexec", "-n", str(ranks), sys.executable, "-m", "mpi4py", __file__]
    command += ["--as-rank", "--n", str(n), "--order", order, *flags]
    output = subprocess.check_output(command, env={**os.environ, **settings}, text=True)
    result: dict[str, float] = json.loads(output.splitlines()[-1])
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=1_000_000)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2, 4, 8, 16])
    parser.add_argument("--order", choices=["scattered", "bands"], default="scattered")
    parser.add_argument("--solve", action="store_true", help="count iterations instead")
    parser.add_argument("--as-rank", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_rank:
        (solve_on_rank if options.solve else run_rank)(options.n, options.order)
        return
    if options.solve:
        print(
            measure.table_header(
                "Ranks", "Sparse factor", "Bytes a row", "Block Jacobi", "Bytes a row"
            )
        )
        for ranks in options.ranks:
            counts = launch(ranks, options.n, options.order, "--solve").values()
            print(
                measure.table_row([str(ranks), *(f"{count:,.0f}" for count in counts)]), flush=True
            )
        return

    print(measure.hardware(), end="\n\n")
    titles = ["Ranks", "Build", "Product", "Speed-up", "Held MB", "Peak MB", "Of the first row's"]
    titles += [
        "Halo kB, all ranks",
        "Halo kB, most from one",
        "Vectors kB, all ranks",
        "True error",
    ]
    print(measure.table_header(*titles))
    first: dict[str, float] = {}
    for ranks in options.ranks:
        result = launch(ranks, options.n, options.order)
        first = first or result
        is_timed = ranks <= (os.cpu_count() or 1)
        cells = [measure.duration(result[key]) * is_timed for key in ("build", "product")]
        cells.append(measure.times(first["product"] / result["product"] if is_timed else math.nan))
        cells += [measure.megabytes(result[key]) for key in ("held", "peak")]
        cells.append(f"{result['peak'] / first['peak']:.0%}")
        sizes = result["halo"], result["most halo"], result["sent"] - result["halo"]
        cells += [f"{size / 1e3:,.0f}" for size in sizes]
        print(measure.table_row([str(ranks), *cells, f"{result['error']:.1e}"]), flush=True)


if __name__ == "__main__":
    main()
