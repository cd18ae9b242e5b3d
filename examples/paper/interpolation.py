"""Section 4: the skeleton of 1 / (4 + x - y) as an interpolation rule on [-1, 1]."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from numpy.polynomial import legendre

import sixlr
from paper.common import Array, Columns, algorithm_1, new_figure, table

TOL = 1e-10
LINE = sixlr.Box([-1], [1])
X = np.linspace(-1, 1, 1001)


def kernel(x: Array, y: Array) -> Array:
    values: Array = 1 / (4 + x.reshape(-1, 1) - y.reshape(1, -1))
    return values


@dataclass
class Result:
    nodes: Array
    lagrange: Columns
    """The fourth Lagrange function at X, of SI and of polynomials."""
    last: Columns
    """The last singular function at X, and its two interpolants."""
    errors: Columns
    """Per singular function, the largest interpolation error."""
    spectrum: Columns
    """Per δ, how far the singular values on Gauss-Legendre nodes are from the kernel's."""


def continuous_svd(order: int = 30) -> tuple[Array, Array]:
    """The singular values, and Legendre coefficients of the left singular functions."""
    nodes, weights = legendre.leggauss(order)
    roots = np.sqrt(weights)
    u, values, _ = np.linalg.svd(roots[:, None] * kernel(nodes, nodes) * roots)
    return values, np.linalg.solve(legendre.legvander(nodes, order - 1), u / roots[:, None])


def spectrum_gap(delta: float, values: Array) -> float:
    grids = algorithm_1(kernel, (LINE, LINE), TOL, delta=delta, rule="legendre").candidates
    x, y = (np.sqrt(legendre.leggauss(len(grid))[1]) for grid in grids)
    discrete = np.linalg.svd(x[:, None] * kernel(*grids) * y, compute_uv=False)
    return float(abs(np.pad(discrete, (0, len(values) - len(discrete))) - values).max() / values[0])


def measure(quick: bool) -> Result:
    skeleton = algorithm_1(kernel, (LINE, LINE), TOL)
    rank, order = skeleton.rank, np.argsort(skeleton.x[:, 0])
    nodes = skeleton.x[order, 0]
    bases = {
        "SI": skeleton.row_basis(X)[:, order],
        "polynomial": np.vander(X, rank) @ np.linalg.inv(np.vander(nodes, rank)),
    }
    values, coefficients = continuous_svd()
    exact, at_nodes = (legendre.legval(x, coefficients[:, :rank]).T for x in (X, nodes))
    fits = {name: basis @ at_nodes for name, basis in bases.items()}
    deltas = np.array([1e-2, 1e-4, 1e-6, 1e-8])
    return Result(
        nodes,
        {name: basis[:, 3] for name, basis in bases.items()},
        {name: fit[:, -1] for name, fit in (fits | {"exact": exact}).items()},
        {
            "i": np.arange(1, rank + 1),
            **{name: abs(fit - exact).max(axis=0) for name, fit in fits.items()},
            # The tolerance is relative, and the paper's bound takes the kernel's norm as 1.
            "bound": TOL * np.linalg.norm(values) / values[:rank],
        },
        {"delta": deltas, "gap": np.array([spectrum_gap(delta, values) for delta in deltas])},
    )


def draw(result: Result) -> dict[str, Figure]:
    figure = new_figure(12)
    left, middle, right = figure.subplots(1, 3)
    middle.plot(X, result.last["exact"], color="0.8", linewidth=5, label="exact")
    for ax, curves in ((left, result.lagrange), (middle, result.last)):
        ax.plot(X, curves["SI"], label="SI")
        ax.plot(X, curves["polynomial"], "--", label="polynomial")
        ax.plot(result.nodes, np.interp(result.nodes, X, curves["SI"]), "ko", label=r"$\hat X$")
        ax.set_xlabel("$x$")
    left.set_title("The fourth Lagrange function")
    middle.set_title(f"The last singular function, $u_{len(result.nodes)}$")
    errors = result.errors
    right.semilogy(errors["i"], errors["SI"], "o-", label="SI")
    right.semilogy(errors["i"], errors["polynomial"], "s--", label="polynomial")
    right.semilogy(errors["i"], errors["bound"], "k:", label=r"$\epsilon \|K\| / \sigma_i$")
    right.set(xlabel="$i$", xticks=errors["i"], title="Largest interpolation error on $u_i$")
    for ax in (left, middle, right):
        ax.grid(alpha=0.3)
        ax.legend(fontsize="small")
    return {"interpolation": figure}


def describe(result: Result) -> str:
    peaks = ", ".join(f"{name} {abs(curve).max():.3g}" for name, curve in result.lagrange.items())
    return (
        f"Peak of the fourth Lagrange function: {peaks}\n"
        f"Largest error per singular function:\n{table(result.errors)}\n"
        f"Singular values on Gauss-Legendre nodes against the kernel's:\n{table(result.spectrum)}"
    )
