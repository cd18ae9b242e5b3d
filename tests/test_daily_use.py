import copy
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse.linalg as sparse
from references import SCIPY, inverse_distance, reference, relative, sphere

import sixlr
from sixlr import kernels

COULOMB = kernels.InverseDistance()
POINTS = sphere(3000)
V = np.cos(np.arange(3000))
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals or /proc")


def results(threads):
    block = sixlr.low_rank(kernels.Helmholtz3D(2), sphere(20000), POINTS + 3, threads=threads)
    whole = sixlr.hierarchical(COULOMB, POINTS, tol=1e-3, diagonal=200, threads=threads)
    return np.concatenate([block @ V, whole @ V, whole.solve(V), whole.factorize().solve(V)])


def test_the_same_call_gives_the_same_bits_on_any_number_of_threads():
    first = results(2)
    for threads in (2, 1, 3):
        np.testing.assert_array_equal(results(threads), first)


def test_several_python_threads_share_one_operator():
    whole = sixlr.hierarchical(COULOMB, POINTS, diagonal=200)
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: whole @ V, range(16)):
            np.testing.assert_array_equal(found, whole @ V)


@linux_only
@pytest.mark.skipif(not sixlr.show_config()["openmp"], reason="needs OpenMP")
def test_thread_limits_are_respected(run_python):
    run_python(
        """
        import os, time, numpy as np, sixlr, threadpoolctl
        def started(**options):
            time.sleep(0.2)  # After waiting for a busy core, the caller works alone for a while.
            sixlr.hierarchical(sixlr.kernels.Log(), np.arange(20000.0), **options)
            return len(os.listdir("/proc/self/task"))
        assert started(threads=1) == 1
        with threadpoolctl.threadpool_limits(2, "openmp"):
            assert started() == 2
        assert started() == 3
        assert started(threads=4) == 4
    """,
        OMP_NUM_THREADS="3",
        OPENBLAS_NUM_THREADS="1",
    )


@linux_only
def test_running_out_of_memory_is_a_memory_error(run_python):
    run_python(
        """
        import resource, numpy as np, pytest, sixlr
        x = np.random.default_rng(0).random((1000000, 3))
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 250 * 10**6,) * 2)
        with pytest.raises(MemoryError):
            sixlr.low_rank(sixlr.kernels.InverseDistance(), x, x + 2, threads=1)
        assert sixlr.low_rank(sixlr.kernels.InverseDistance(), x[:99], x[:99] + 2).rank > 0
    """,
        OMP_NUM_THREADS="1",
    )


def test_progress_shows_a_bar_and_is_otherwise_silent(capfd):
    whole = sixlr.hierarchical(COULOMB, POINTS, diagonal=200)
    assert capfd.readouterr() == ("", "")
    for work, stage in [
        (lambda: sixlr.low_rank(COULOMB, POINTS, POINTS + 3, progress=True), "sixlr: "),
        (lambda: sixlr.hierarchical(COULOMB, POINTS, progress=True), "sorting"),
        (lambda: whole.factorize(progress=True), "sixlr: "),
        # The bar is redrawn only every 50 ms, so a quicker stage may never show.
        (lambda: whole.solve(V, progress=True, callback=lambda *_: time.sleep(0.06)), "solving"),
    ]:
        work()
        shown = capfd.readouterr().err
        assert stage in shown
        assert "100%" in shown


@pytest.mark.parametrize("build", [sixlr.low_rank, sixlr.hierarchical])
def test_objects_own_what_they_need(build):
    x, y = POINTS.copy(), POINTS + 3
    op = build(COULOMB, x, y, store=False)
    x[:], y[:] = 0, 0
    assert relative(op @ np.ones(3000), inverse_distance(POINTS, POINTS + 3).sum(1)) <= 1e-6
    assert f"<sixlr.{type(op).__name__}: 3000 x 3000 float64" in repr(op)


def test_frames_and_read_only_arrays_are_points():
    pandas = pytest.importorskip("pandas")
    frozen = POINTS + 3
    frozen.flags.writeable = False
    block = sixlr.low_rank(COULOMB, pandas.DataFrame(POINTS, columns=list("xyz")), frozen)
    assert relative(block @ pandas.Series(V**2), inverse_distance(POINTS, frozen) @ V**2) <= 1e-6


def test_scipys_solvers_take_our_operators():
    x, b = sphere(1000), V[:1000]
    dense = inverse_distance(x, x) + 120 * np.eye(1000)
    whole = sixlr.hierarchical(COULOMB, x, tol=1e-10, diagonal=120)
    tolerance = {"rtol" if SCIPY >= (1, 12) else "tol": 1e-9}
    for found in (
        sparse.gmres(whole, b, atol=0, **tolerance)[0],
        sparse.cg(whole, b, atol=0, **tolerance)[0],
        sparse.lsqr(whole, b, atol=1e-11, btol=1e-11)[0],
    ):
        assert relative(dense @ found, b) < 1e-7
    assert sparse.eigsh(whole, 1, v0=b + 1)[0][0] == pytest.approx(np.linalg.eigvalsh(dense)[-1])
    wave = kernels.Helmholtz3D(2)
    values = sparse.svds(sixlr.low_rank(wave, x, x[:500] + 3, 1e-10), 3, v0=b[:500])[1]
    np.testing.assert_allclose(
        np.sort(values)[::-1], np.linalg.svd(reference(wave)(x, x[:500] + 3), compute_uv=False)[:3]
    )


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_keeps_a_kernel_that_does_not_pickle(duplicate):
    x, b = sphere(500), V[:500]
    whole = sixlr.hierarchical(lambda p, q: inverse_distance(p, q), x, diagonal=90)
    found = duplicate(whole).factorize().solve(b)
    assert relative(inverse_distance(x, x) @ found + 90 * found, b) < 1e-5


@pytest.mark.parametrize("build", [sixlr.low_rank, sixlr.hierarchical])
def test_transposed_points_get_a_warning(build):
    with pytest.warns(UserWarning, match="transposed") as caught:
        build(COULOMB, POINTS.T, POINTS.T + 3)
    assert caught[0].filename == __file__


def test_usual_slips_are_named():
    with pytest.raises(TypeError, match="that holds None"):
        sixlr.hierarchical(COULOMB, [[0, 1], [None, 2]])
    with pytest.raises(TypeError, match=r"use \.solve"):
        sixlr.hierarchical(COULOMB, POINTS[:9], diagonal=900).factorize() @ V[:9]
