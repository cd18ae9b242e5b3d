"""sixlr in another program's process: its garbage collector, exit, signals and forks."""

import ctypes
import ctypes.util
import gc
import pickle
import shutil
import subprocess
import sys
import weakref

import numpy as np
import pytest
from references import relative

import sixlr
from sixlr import kernels

LINE = np.linspace(0, 1, 600)
SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3, *[ctypes.POINTER(ctypes.c_double)] * 3)
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals or /proc")


class Model:
    def kernel(self, x, y):
        return np.exp(-abs(x - y.T))

    def entries(self, rows, cols):
        return self.kernel(LINE[rows, None], LINE[cols, None])

    def profile(self, t):
        return np.exp(-t)

    def compiled(self, m, n, _, x, y, out):
        array = np.ctypeslib.as_array
        array(out, (m, n))[:] = self.kernel(array(x, (m, 1)), array(y, (n, 1)))


def whole(kernel, **options):
    return sixlr.hierarchical(kernel, LINE, tol=1e-10, store=False, **options)


@pytest.mark.parametrize(
    "build",
    [
        lambda m: whole(m.kernel),
        lambda m: 1 * whole(kernels.Function(m.kernel, complex)).with_diagonal(0).T,
        lambda m: whole(kernels.Entries(m.entries), near=m.entries),
        lambda m: whole(1 * kernels.Radial(m.profile)),
        lambda m: whole(kernels.Compiled(SIGNATURE(m.compiled))),
        lambda m: sixlr.low_rank(m.kernel, LINE, LINE, 1e-10).skeleton.low_rank(
            LINE, LINE, store=False
        ),
    ],
)
def test_a_kernel_lives_as_long_as_its_matrix_and_no_longer(build):
    model = Model()
    model.matrix = matrix = build(model)
    model = weakref.ref(model)
    gc.collect()
    assert relative(matrix @ LINE, np.exp(-abs(LINE[:, None] - LINE)) @ LINE) < 1e-9
    del matrix
    gc.collect()
    assert model() is None


class Owner:
    def __init__(self, build):
        self.rate = 2
        self.matrices = [build(self.kernel), build(self.kernel)]

    def kernel(self, x, y):
        return np.exp(-self.rate * abs(x - y.T))


@pytest.mark.parametrize(
    "build",
    [
        whole,
        lambda f: whole(f).T,
        lambda f: (1 * whole(f)).H,
        lambda f: sixlr.low_rank(f, LINE, LINE, 1e-10, store=False),
    ],
)
def test_an_owner_whose_method_is_the_kernel_is_pickled(build):
    owner, exact = Owner(build), np.exp(-2 * abs(LINE[:, None] - LINE)) @ LINE
    twice = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(owner))))
    for matrix in *twice.matrices, pickle.loads(pickle.dumps(owner.matrices[0])):
        assert relative(matrix @ LINE, exact) < 1e-9


@pytest.mark.parametrize("wrap", [lambda k: k, kernels.Function])
def test_scikit_learns_kernels_may_change_after_the_build(wrap):
    kernel = pytest.importorskip("sklearn.gaussian_process.kernels").Matern(0.3) * 2
    dense, matrix = kernel(LINE[:, None]) + np.eye(600), whole(wrap(kernel), diagonal=1)
    kernel.theta += 0.1
    assert relative(matrix @ LINE, dense @ LINE) < 1e-9
    assert relative(matrix.factorize().solve(dense @ LINE), LINE) < 1e-6


@linux_only
@pytest.mark.parametrize("stack", [{}, {"OMP_STACKSIZE": "100 M"}])
@pytest.mark.parametrize("megabytes", [30, 100, 400, 1500])
def test_threads_are_fewer_under_a_cap_on_address_space(megabytes, stack, run_python):
    done = run_python(
        f"""
        import resource, numpy as np, sixlr
        x = np.random.default_rng(0).random((12_000, 2))
        exact = sixlr.hierarchical(sixlr.kernels.Log(), x, threads=1) @ x
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + ({megabytes} << 20),) * 2)
        for threads in 64, 2, 1024, 64:
            assert (sixlr.hierarchical(sixlr.kernels.Log(), x, threads=threads) @ x == exact).all()
        """,
        check=False,
        **stack,
    )
    assert done.returncode == 0 or (megabytes < 400 and "MemoryError" in done.stderr), done.stderr


def test_a_loaded_matrix_keeps_its_kernel(tmp_path):
    matrix = whole(Model().kernel)
    sixlr.save(tmp_path / "a", matrix)
    copies = sixlr.load(tmp_path / "a", Model().kernel), pickle.loads(pickle.dumps(matrix))
    gc.collect()
    assert all(np.array_equal(copy @ LINE, matrix @ LINE) for copy in copies)


@pytest.mark.parametrize(
    "work",
    [
        "built_in @ x",
        "own @ x",
        "sixlr.hierarchical(kernel, x)",
        "sixlr.low_rank(sixlr.kernels.Radial(np.exp), x, x + 3)",
        "sixlr.kernels.Radial(lambda t: 1.0)(x[:300], x + 3)",
    ],
)
def test_the_process_exits_while_a_daemon_thread_is_inside(work, run_python):
    for _ in range(2):
        done = run_python(f"""
            import threading, time, numpy as np, sixlr
            x = np.random.default_rng(0).random((1500, 2))
            def kernel(p, q):
                time.sleep(0.001)
                return np.exp(p @ q.T)
            built_in = sixlr.hierarchical(sixlr.kernels.Log(), x)
            own = sixlr.hierarchical(kernel, x, store=False)
            def work():
                while True:
                    {work}
            for _ in range(3):
                threading.Thread(target=work, daemon=True).start()
            time.sleep(0.1)
        """)
        assert not done.stderr


# Python runs a handler once for all the signals that came during a call that did not listen. So
# only work that listens gets three at one instruction, and it gets more if it goes on.
INTERRUPTED = """
    import collections, signal, numpy as np, sixlr
    k, x = sixlr.kernels.InverseDistance(), np.random.default_rng(0).random((30000, 3))
    whole, dense = sixlr.hierarchical(k, x, tol=1e-3), k(x[:900])
    heard, inside, has_finished = collections.Counter(), [], False
    def interrupt(number, frame):
        place = frame, frame.f_lasti
        heard[place] += 1
        if heard[place] == 3 and not inside:
            inside.append(place)
            raise KeyboardInterrupt
    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
    try:
        {}
        has_finished = True
    except KeyboardInterrupt:
        pass
    signal.setitimer(signal.ITIMER_REAL, 0)
    assert np.isfinite(whole @ x).all()
    print("finished" if has_finished else "stopped" if heard[inside[0]] <= 4 else "went on")
"""


@linux_only
@pytest.mark.parametrize(
    ("work", "outcome"),
    [
        ("sixlr.low_rank(k, x[:2000], x[:2000])", "stopped"),
        ("sixlr.hierarchical(k, x, tol=1e-12)", "stopped"),
        ("whole.factorize()", "stopped"),
        ("sixlr.hierarchical(k, x[:7000], eta=1e-9, diagonal=1e5).factorize()", "stopped"),
        ("whole.solve(x)", "stopped"),
        ("whole @ np.broadcast_to(1.0, (30000, 2000))", "stopped"),
        ("np.linalg.svd(dense)", "finished"),
    ],
)
def test_ctrl_c_stops_long_work_and_leaves_the_process_usable(work, outcome, run_python):
    assert run_python(INTERRUPTED.format(work)).stdout.strip() == outcome


@linux_only
def test_no_entry_is_asked_for_after_ctrl_c(run_python):
    run_python("""
        import os, signal, numpy as np, pytest, sixlr
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
        calls = []
        def kernel(x, y):
            calls.append(len(x))
            if len(calls) == 20:
                os.kill(os.getpid(), signal.SIGINT)
            return np.exp(-abs(x - y.T))
        with pytest.raises(KeyboardInterrupt):
            sixlr.hierarchical(kernel, np.linspace(0, 1, 30000))
        assert len(calls) == 20
    """)


FORKING = """
    import ctypes, multiprocessing, os, time, numpy as np, sixlr
    {}
    def product(depth=0):
        x = np.arange(9000.0)
        found = sixlr.hierarchical(sixlr.kernels.Log(), x, threads=2) @ x
        if depth > 0:
            child = multiprocessing.get_context("fork").Process(target=check, args=(found, depth))
            child.start()
            child.join(60)
            child.kill()
            assert child.exitcode == 0
        return found
    def check(first, depth):
        time.sleep(0.2)  # After waiting for a busy core, the caller works alone for a while.
        assert (product(depth - 1) == first).all()
        assert len(os.listdir("/proc/self/task")) > 1 or not sixlr.show_config()["openmp"]
    assert (product(2) == product()).all()
"""


@linux_only
@pytest.mark.parametrize("runtime", [None, "omp"])
def test_a_child_forked_after_use_works(runtime, run_python):
    library = runtime and ctypes.util.find_library(runtime)
    if runtime and not library:
        pytest.skip("needs LLVM's OpenMP")
    loading = f"ctypes.CDLL({library!r}, ctypes.RTLD_GLOBAL)" if library else ""
    run_python(FORKING.format(loading), PYTHONWARNINGS="ignore")


@linux_only
@pytest.mark.skipif(not shutil.which("gcc"), reason="needs GCC")
def test_a_fork_leaves_the_hosts_threads_alone(run_python, tmp_path):
    source = """
        static int mark;
        #pragma omp threadprivate(mark)
        int add_marks(int step) {
          int sum = 0;
          #pragma omp parallel num_threads(2) reduction(+ : sum)
          sum += mark += step;
          return sum;
        }"""
    library = tmp_path / "host.so"
    command = ["gcc", "-shared", "-fPIC", "-fopenmp", "-x", "c", "-", "-o", library]
    subprocess.run(command, input=source, text=True, check=True)
    before = f"host = ctypes.CDLL({str(library)!r}); assert host.add_marks(7) == 14"
    run_python(FORKING.format(before) + "    assert host.add_marks(0) == 14\n")
