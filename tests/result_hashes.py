"""A pytest plugin that hashes each whole matrix, factorization and solve that the tests make.

A change that should keep every bit gives the same lines before and after:

    HASHES=before.txt python -m pytest -p result_hashes tests; sort before.txt

It also works under mpiexec, on tests/mpi.
"""

import hashlib
import os

import numpy as np
import pytest

import sixlr
from sixlr import _solve


def product_of(operator):
    columns = getattr(operator, "local_shape", operator.shape)[1]
    return operator @ np.cos(np.arange(columns))


def matrix_bits(matrix):
    return [matrix.report.error, matrix.report.evaluations, *product_of(matrix)]


@pytest.fixture(autouse=True)
def hash_results(request, monkeypatch):
    digest = hashlib.sha256()

    def watch(owner, name, bits_of):
        function = getattr(owner, name)

        def watched(*arguments, **options):
            result = function(*arguments, **options)
            digest.update(np.array(bits_of(result)).tobytes())
            return result

        monkeypatch.setattr(owner, name, watched)

    watch(sixlr, "hierarchical", matrix_bits)
    watch(sixlr.Hierarchical, "factorize", lambda factors: matrix_bits(factors.inverse))
    watch(_solve.Solvable, "solve", lambda x: x[0] if isinstance(x, tuple) else x)
    if "mpi" in vars(sixlr):
        watch(sixlr.mpi, "hierarchical", matrix_bits)
    yield
    with open(os.environ["HASHES"], "a") as lines:
        print(request.node.nodeid, digest.hexdigest()[:16], file=lines)
