"""The paper's claims that hold and are not timings, on the quick form of examples/paper."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from paper import arcs, common, comparison, cost, geometries, interpolation, stability, weights
from references import inverse_distance, relative, square, svd_rank

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def rule():
    return interpolation.measure(quick=True)


@pytest.fixture(scope="module")
def pairs():
    return geometries.measure(quick=True)


@pytest.fixture(scope="module")
def cases():
    return comparison.measure(quick=True)


@pytest.fixture(scope="module")
def conditioning():
    return stability.measure(quick=True)


def test_the_experiments_measure_what_numpy_does(pairs):
    x, y = square(20), square(20, 2)
    dense, sweep = inverse_distance(x, y), pairs["squares"].sweep
    assert np.allclose(pairs["squares"].y, y)
    assert list(sweep["SVD"]) == [svd_rank(dense, tol) for tol in sweep["tol"]]
    chosen = pairs["squares"].skeleton
    middle = np.linalg.solve(inverse_distance(chosen.x, chosen.y), inverse_distance(chosen.x, y))
    error = relative(inverse_distance(x, chosen.y) @ middle, dense)
    assert sweep["SI error/tol"][np.isclose(sweep["tol"], 1e-6)] == pytest.approx(error / 1e-6)


def test_the_lagrange_function_is_cardinal_and_smaller_than_the_polynomial(rule):
    si, polynomial = rule.lagrange["SI"], rule.lagrange["polynomial"]
    unit = np.eye(len(rule.nodes))[3]
    assert np.interp(rule.nodes, interpolation.X, si) == pytest.approx(unit, abs=1e-3)
    assert abs(si).max() < 1.5 < abs(polynomial).max()


def test_only_si_interpolates_the_last_singular_function(rule):
    assert relative(rule.last["SI"], rule.last["exact"]) < 0.05
    assert relative(rule.last["polynomial"], rule.last["exact"]) > 0.5


def test_the_error_per_singular_function_follows_tol_over_sigma(rule):
    share = rule.errors["SI"] / rule.errors["bound"]
    assert share.max() < 1
    assert share.max() < 10 * share.min()


def test_legendre_weights_give_the_continuous_spectrum_to_within_delta(rule):
    assert (rule.spectrum["gap"] < rule.spectrum["delta"]).all()


@pytest.mark.parametrize("name", ["squares", "plates"])
def test_the_rank_is_nearly_optimal_and_far_below_the_grids(pairs, name):
    sweep = pairs[name].sweep
    assert (sweep["r1"] <= 1.1 * sweep["SVD"] + 1).all()
    assert (abs(sweep["r1"] - sweep["RRQR"]) <= 0.1 * sweep["RRQR"] + 1).all()
    assert (sweep["r0"] > 1.3 * sweep["r1"])[sweep["tol"] < 1e-5].all()


@pytest.mark.parametrize("name", ["squares", "plates"])
def test_the_error_follows_the_tolerance_though_the_grids_are_coarser(pairs, name):
    sweep = pairs[name].sweep
    # Single runs miss by tens of times where the QRs break a tie badly, so this is about the trend.
    tols, excess = sweep["tol"], sweep["SI error/tol"]
    assert common.slope(tols, excess * tols) == pytest.approx(1, abs=0.25)
    assert np.median(excess) < 10
    assert np.median((sweep["grid error/tol"] / excess)[tols < 1e-7]) > 30
    assert (sweep["low_rank error/tol"] <= 1).all()


@pytest.mark.parametrize("name", ["squares", "plates"])
def test_the_nodes_lean_toward_the_other_cloud(pairs, name):
    assert geometries.near_half(pairs[name]) > pairs[name].skeleton.rank


@pytest.mark.parametrize("kernel", comparison.KERNELS)
def test_on_separated_squares_si_beats_aca_and_random_cur_and_varies_less(cases, kernel):
    own = [case.errors for case in cases if case.kernel == kernel]
    for statistic in (np.median, comparison.spread):
        si, aca, random = (
            np.mean([statistic(errors[method]) for errors in own])
            for method in ("Algorithm 1", "ACA", "random CUR")
        )
        assert si < min(aca, random)


def test_random_cur_suffers_as_the_squares_close_in(cases):
    near, far = (case.errors["random CUR"] for case in cases if case.kernel == "1/r")
    assert np.median(near) > 3 * np.median(far)


def test_aca_stalls_on_the_arcs_and_rrqr_converges_but_for_ties():
    sweep = arcs.measure(quick=True)
    assert (sweep["ACA"][sweep["rank"] <= 50] > 0.5).all()
    # Rounding decides at which ranks the two QRs break a tie differently.
    assert np.median(sweep["Algorithm 1"] / sweep["SVD"]) < 5
    assert sweep["Algorithm 1"].min() < 1e-5
    assert np.median(sweep["sixlr.low_rank"] / sweep["SVD"]) < 4
    assert (abs(sweep["rows on the right"] - sweep["rank"] / 2) <= 2).all()


def test_weights_lower_the_error_and_move_nodes_out_of_the_balls():
    sweep = weights.measure(quick=True).sweep
    assert np.median(sweep["no weights"] / sweep["weights"]) > 10
    assert (sweep["outside the ball, weights"] > sweep["outside the ball, no weights"]).all()


def test_evaluations_and_memory_are_linear_in_n_and_accuracy_holds():
    sweep = cost.measure_blocks([(common.SQUARES, side, 1e-8) for side in (100, 300)], rounds=1)
    small, large = ({name: values[k] for name, values in sweep.items()} for k in (0, 1))
    factor_entries = 2 * (large["n"] - small["n"]) * large["rank"]
    assert large["rank"] == small["rank"]
    assert large["evaluations"] - small["evaluations"] <= 1.5 * factor_entries
    assert large["bytes"] - small["bytes"] <= 1.5 * 8 * factor_entries
    assert large["sampled error"] <= 1.5 * small["sampled error"]


def test_the_condition_number_grows_like_one_over_tol(conditioning):
    assert common.slope(conditioning["tol"], conditioning["condition"]) == pytest.approx(
        -1, abs=0.2
    )


def test_solves_stay_accurate_where_an_explicit_inverse_does_not(conditioning):
    assert np.median(conditioning["LU solves"] / conditioning["tol"]) < 3
    assert conditioning["LU solves"][-1] < 1e-12 < 1e-6 < conditioning["explicit inverse"][-1]
    assert np.median(conditioning["basis"]) < 20


def test_the_command_writes_every_figure_of_the_docs(tmp_path):
    out = tmp_path / "new" / "figures"
    command = [sys.executable, "-W", "error", ROOT / "examples" / "paper", "--quick", "--out", out]
    run = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert run.returncode == 0, run.stderr
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    figures = list(out.glob("*.png"))
    assert len(figures) == page.count("](figures/") > 0
    for figure in figures:
        assert f"](figures/{figure.name})" in page
        assert imread(figure)[..., :3].min() < 0.5
