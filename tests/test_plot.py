"""What sixlr.plot draws, read back from the axes."""

import io
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import sixlr
from sixlr import baselines, kernels, plot

COULOMB = kernels.InverseDistance()
TOLS = [1e-3, 1e-6, 1e-9]


@pytest.fixture(autouse=True)
def _no_windows(monkeypatch):
    matplotlib.use("agg")
    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("show() was called"))
    yield
    pyplot.close("all")


def clouds(dim, count=200):
    rng = np.random.default_rng(0)
    return rng.random((count, dim)), rng.random((count, dim)) + 3


def drawn(ax):
    """The points of each labelled line, after a real rendering."""
    ax.figure.savefig(io.BytesIO(), dpi=30)
    read = "get_data_3d" if ax.name == "3d" else "get_data"
    return {line.get_label(): np.transpose(getattr(line, read)()) for line in ax.lines}


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_clouds_candidates_and_skeleton(dim):
    x, y = clouds(dim)
    block = sixlr.low_rank(COULOMB, x, y, 1e-4)
    chosen, lines = block.skeleton, drawn(plot.skeleton(block, x, y))
    expected = {
        "X": x,
        "Y": y,
        "X candidates": chosen.candidates[0],
        "Y candidates": chosen.candidates[1],
        "X skeleton": chosen.x,
        "Y skeleton": chosen.y,
    }
    assert lines.keys() == expected.keys()
    for label, points in expected.items():
        assert np.array_equal(lines[label][:, :dim], points)


def test_a_skeleton_alone_on_given_axes():
    chosen = sixlr.skeletonize(COULOMB, sixlr.Box([0, 0], [1, 1]), sixlr.Box([2, 2], [3, 3]))
    ax = Figure().add_subplot()
    assert plot.skeleton(chosen, ax=ax) is ax
    assert set(drawn(ax)) == {"X candidates", "Y candidates", "X skeleton", "Y skeleton"}
    assert pyplot.get_fignums() == []


def test_a_large_cloud_is_thinned_and_a_quadrature_shows_its_points():
    x, y = clouds(2, 8000)
    sums = sixlr.Quadrature(y[:300], np.ones(300), np.arange(0, 301, 3))
    lines = drawn(plot.skeleton(sixlr.low_rank(COULOMB, x, sums), x, sums))
    assert len(lines["X"]) == 5000
    assert np.isin(lines["X"], x).all()
    assert np.array_equal(lines["Y"], y[:300])


def test_an_empty_block_draws_nothing():
    assert drawn(plot.skeleton(sixlr.low_rank(COULOMB, np.empty((0, 2)), clouds(2)[1]))) == {}


def test_ranks_and_errors_take_results_or_numbers():
    blocks = [sixlr.low_rank(COULOMB, *clouds(2), tol) for tol in TOLS]
    series = {
        "blocks": blocks,
        "skeletons": [block.skeleton for block in blocks],
        "ACA": [baselines.aca(COULOMB, *clouds(2), tol) for tol in TOLS],
    }
    left, right = plot.ranks(TOLS, series | {"numbers": [1, 2, 3]}), Figure().add_subplot()
    assert plot.errors(TOLS, series, ax=right) is right
    ranks, errors = drawn(left), drawn(right)
    for label, results in series.items():
        assert np.array_equal(ranks[label], np.c_[TOLS, [r.rank for r in results]])
        assert np.array_equal(errors[label], np.c_[TOLS, [r.report.error for r in results]])
    assert np.array_equal(ranks["numbers"], np.c_[TOLS, [1, 2, 3]])
    assert np.array_equal(*errors["Tolerance"].T)
    assert (left.get_xscale(), right.get_xscale(), right.get_yscale()) == ("log",) * 3


def test_bad_skeleton_arguments():
    flat, solid, beyond = (sixlr.low_rank(COULOMB, *clouds(dim), 1e-2) for dim in (2, 3, 4))
    with pytest.raises(TypeError, match="Skeleton or a LowRank"):
        plot.skeleton(baselines.aca(COULOMB, *clouds(2)))
    with pytest.raises(ValueError, match="not in 4D"):
        plot.skeleton(beyond)
    with pytest.raises(ValueError, match="X is in 3D"):
        plot.skeleton(flat, *clouds(3))
    with pytest.raises(ValueError, match="must have projection"):
        plot.skeleton(solid, ax=Figure().add_subplot())
    with pytest.raises(ValueError, match="must not have projection"):
        plot.skeleton(flat, ax=Figure().add_subplot(projection="3d"))
    with pytest.raises(TypeError, match="ax must be"):
        plot.skeleton(flat, ax=Figure())
    assert pyplot.get_fignums() == []


@pytest.mark.parametrize("function", [plot.ranks, plot.errors])
@pytest.mark.parametrize(
    ("tols", "series", "error", "message"),
    [
        ([], {"a": []}, ValueError, "tols must be"),
        ([1e-3, 0], {"a": [1, 2]}, ValueError, "tols must be"),
        (TOLS, [1, 2, 3], TypeError, "map labels"),
        (TOLS, {}, ValueError, "at least one"),
        (TOLS, {"a": 1}, TypeError, "sequence"),
        (TOLS, {"a": [1, 2]}, ValueError, "3 values"),
        (TOLS, {"a": "one"}, TypeError, "numbers"),
    ],
)
def test_bad_curves(function, tols, series, error, message):
    with pytest.raises(error, match=message):
        function(tols, series)
    assert pyplot.get_fignums() == []


def test_without_matplotlib_only_plot_fails_and_names_the_extra():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "import sixlr; print(sixlr.baselines.__name__); sixlr.plot"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert run.stdout.strip() == "sixlr.baselines"
    assert 'ImportError: sixlr.plot needs matplotlib: pip install "sixlr[plot]"' in run.stderr
