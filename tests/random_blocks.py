"""Random blocks of every kind, each made from a seed and compared with its dense matrix.

Run as a script to try many: `OMP_NUM_THREADS=1 python tests/random_blocks.py 2000`.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from references import entries_of, reference, relative, rotation, svd_rank, wendland
from scipy.spatial import KDTree

import sixlr
from sixlr import kernels

SHAPES = ("cube", "grid", "shell", "plate", "curve", "clumps", "graded", "outliers", "repeats")


def cloud(shape, n, dim, rng):
    """About n points of about unit size."""
    points = rng.random((n, dim)) - 0.5
    if shape == "grid":
        line = np.linspace(-0.5, 0.5, max(round(n ** (1 / dim)), 1))
        points = np.stack(np.meshgrid(*[line] * dim), -1).reshape(-1, dim)
    elif shape == "shell":
        points = rng.normal(size=(n, dim))
        points /= 2 * np.linalg.norm(points, axis=1, keepdims=True)
    elif shape == "plate":
        points[:, -1] *= rng.choice([0, 1e-6, 1e-2])
    elif shape == "curve":
        points = 0.5 * np.sin(points[:, :1] * rng.uniform(1, 9, dim) + rng.uniform(0, 6, dim))
    elif shape == "clumps":
        which = rng.choice(4, n, p=[0.9, 0.07, 0.025, 0.005])
        points = (rng.random((4, dim)) - 0.5)[which] + points * 10 ** rng.uniform(-4, -1, (4, 1))[
            which
        ]
    elif shape == "graded":
        points *= 10 ** rng.uniform(-5, 0, (n, 1))
    elif shape == "outliers":
        points[3:] *= 0.1
    elif shape == "repeats":
        points = points[rng.integers(0, n // 10 + 1, n)]
    return rng.permutation(points) if rng.random() < 0.5 else points


def pair(rng, dim, largest):
    shapes = rng.choice(SHAPES, 2)
    sizes = np.exp(rng.uniform(np.log(largest / 30), np.log(largest), 2)).astype(int)
    if rng.random() < 0.1:
        sizes[0] = rng.integers(1, 30)
    x, y = (cloud(s, n, dim, rng) @ rotation(dim, rng) for s, n in zip(shapes, sizes, strict=True))
    y *= 10 ** rng.uniform(-1, 0.5)
    gap = 10 ** rng.uniform(-2, 1) if rng.random() < 0.9 else -rng.random()
    y[:, 0] += x[:, 0].max() - y[:, 0].min() + gap
    turn = rotation(dim, rng) if rng.random() < 0.5 else np.eye(dim)
    return x @ turn, y @ turn, gap, f"{shapes[0]} and {shapes[1]} in {dim}D, gap {gap:.2g}"


def built_in(rng, dim, unit):
    length, wave = unit * 10 ** rng.uniform(-1.3, 0.7), 10 ** rng.uniform(-1, 1.3) / unit
    choices = [
        kernels.InverseDistance(),
        kernels.InverseDistance(rng.choice([0.5, 2, 3, 6])),
        kernels.Log(),
        kernels.Exponential(length),
        kernels.Gaussian(length),
        kernels.Matern(rng.choice([1.5, 2.5]), length),
        kernels.Helmholtz3D(wave * (1 + 0.3j * rng.integers(2))),
        kernels.Helmholtz2D(wave),
    ]
    return choices[rng.integers(len(choices))]


def uneven_scales(n, rng):
    """Areas over five decades, or a few strong rows."""
    if rng.random() < 0.5:
        return 10 ** rng.uniform(-5, 0, n)
    return np.where(rng.random(n) < 3 / n, 10 ** rng.uniform(2, 6), 1.0)


@dataclass
class Outcome:
    name: str
    error: float | None  # As a multiple of the tolerance; None after a ToleranceError.
    estimate: float | None = None
    rank: int = 0
    best_rank: int = 0


def try_block(seed, largest=1500, with_svd=False):
    rng = np.random.default_rng(seed)
    dim, tol = rng.choice([1, 2, 2, 3, 3, 3, 5]), 10 ** rng.uniform(-12, -2)
    kind = rng.choice(
        ["built in", "callable", "entries", "compact", "grids"], p=[0.5, 0.1, 0.2, 0.1, 0.1]
    )
    x, y, gap, name = pair(rng, dim, largest)
    unit = 10 ** rng.uniform(-6, 6) if rng.random() < 0.3 else 1.0
    offset = 1e4 * unit * (rng.random() < 0.1)
    x, y = x * unit + offset, y * unit + offset
    kernel = built_in(rng, dim, unit)
    name = f"seed {seed}: {kind} {kernel}, {len(x)} x {len(y)}, {name}, tol {tol:.1e}"
    dense_kernel = reference(kernel)
    if kind == "compact":
        nearest = np.sort(KDTree(y).query(x)[0])
        dense_kernel = wendland(nearest[int(len(x) * rng.random() ** 4)] + 1e-3 * unit)
    dense = dense_kernel(x, y)
    if 0 < np.abs(dense).max() < 1e-280:
        return try_block(seed + 10**6, largest, with_svd)  # Underflow leaves no digits to compare.
    if kind == "entries":
        dense = dense * uneven_scales(len(x), rng)[:, None] * uneven_scales(len(y), rng)
        kernel = entries_of(dense)
    elif kind in ("callable", "compact"):
        kernel = dense_kernel
    nodes = "chebyshev" if kind == "grids" and dim <= 3 and gap > 0.5 else "auto"
    try:
        block = sixlr.low_rank(
            kernel, x, y, tol, nodes=nodes, seed=seed, store=bool(rng.random() < 0.8)
        )
    except sixlr.ToleranceError:
        return Outcome(name, None)
    best = svd_rank(dense, tol) if with_svd and dense.any() else 0
    return Outcome(
        name, relative(block.toarray(), dense) / tol, block.report.error / tol, block.rank, best
    )


def main(count):
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(partial(try_block, largest=4000), range(count)))
    errors = np.array([o.error for o in outcomes if o.error is not None])
    for outcome in outcomes:
        if outcome.error is None or outcome.error > 1:
            print(
                "refused" if outcome.error is None else f"MISSED {outcome.error:.2f}", outcome.name
            )
    median, high = np.quantile(errors, [0.5, 0.99])
    print(f"{count} blocks: {(errors > 1).sum()} missed silently, {count - len(errors)} refused")
    print(f"error / tol: median {median:.2f}, 99th percentile {high:.2f}, worst {errors.max():.2f}")
    return int((errors > 1).any())


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
