"""Compress one block, and compare it with the dense matrix."""

import numpy as np

import sixlr
from sixlr import kernels

rng = np.random.default_rng(0)
X = rng.random((4000, 3))
Y = rng.random((4000, 3)) + 2
kernel = kernels.InverseDistance()

F = sixlr.low_rank(kernel, X, Y, tol=1e-8)

dense = kernel(X, Y)
error = np.linalg.norm(F.toarray() - dense) / np.linalg.norm(dense)
print(f"A {len(X)} x {len(Y)} block of 1/r at tol 1e-8, on the {sixlr.show_config()['isa']} path")
print(f"rank        {F.rank}")
print(f"true error  {error:.1e} (estimated: {F.report.error:.1e})")
print(f"time        {1e3 * F.report.seconds:.1f} ms")
print(f"memory      {F.nbytes / 1e6:.1f} MB, against {dense.nbytes / 1e6:.0f} MB dense")
