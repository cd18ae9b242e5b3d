import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from references import inverse_distance, relative, square

import sixlr
from sixlr import kernels

X, Y = square(40), square(30, 2)


def skewed(a, b):
    return np.exp(2j * a[:, :1]) * inverse_distance(a, 1.5 * b)


@pytest.mark.parametrize("nodes", ["points", "chebyshev"])
@pytest.mark.parametrize("store", [True, False])
def test_an_unsymmetric_complex_callable(nodes, store):
    block = sixlr.low_rank(skewed, X, Y, 1e-9, nodes=nodes, store=store)
    assert relative(block.toarray(), skewed(X, Y)) <= 1e-9
    assert relative(block.H @ X[:, 0], skewed(X, Y).conj().T @ X[:, 0]) <= 1e-9


@pytest.mark.parametrize("failing_call", range(8))
def test_the_very_exception_reaches_the_caller(failing_call):
    thrown, calls = KeyError("mine"), iter(range(1000))

    def failing(a, b):
        if next(calls) == failing_call:
            raise thrown
        return inverse_distance(a, b)

    with pytest.raises(KeyError) as caught:
        sixlr.low_rank(failing, X, Y, threads=2)
    assert caught.value is thrown


def test_it_runs_on_the_calling_thread_and_may_spoil_its_arguments():
    threads = set()

    def spoiling(a, b):
        threads.add(threading.get_ident())
        values = inverse_distance(a, b)
        a[:], b[:] = 0, 0
        return values

    x = square(200)
    block = sixlr.low_rank(spoiling, x, Y, threads=2, store=False)
    assert relative(block @ np.ones(len(Y)), inverse_distance(square(200), Y).sum(1)) <= 1e-6
    assert threads == {threading.get_ident()}


def test_it_may_call_sixlr_from_several_python_threads():
    def build(_):
        return sixlr.low_rank(lambda a, b: kernels.InverseDistance()(a, b), X, Y).toarray()

    with ThreadPoolExecutor(3) as pool:
        for dense in pool.map(build, range(6), timeout=120):
            assert relative(dense, inverse_distance(X, Y)) <= 1e-6


def test_a_subclass_is_called_as_it_is_written():
    class Doubled(kernels.InverseDistance):
        def __call__(self, a, b):
            return 2 * super().__call__(a, b)

    assert relative(sixlr.low_rank(Doubled(), X, Y).toarray(), 2 * inverse_distance(X, Y)) <= 1e-6


def test_turning_complex_midway_is_an_error_with_a_remedy():
    def root(a, b):
        return np.emath.sqrt(0.9 - a[:, 1:]) * inverse_distance(a, b)

    with pytest.raises(TypeError, match=r"Function\(f, complex\)"):
        sixlr.low_rank(root, X, Y)
    assert (
        relative(sixlr.low_rank(kernels.Function(root, complex), X, Y).toarray(), root(X, Y))
        <= 1e-6
    )
