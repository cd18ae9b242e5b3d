import capacitance
import capacitance_mpi
import numpy as np
import pytest
import triangle_meshes
from petsc4py import PETSc
from ranks import COMM, gathered, own_slice
from references import inverse_distance, reference, relative, sphere

import sixlr.mpi
from sixlr import kernels


def test_a_shell_multiplies_both_ways_in_the_callers_layout(rng):
    x, y = rng.random((700, 2)), rng.random((500, 2)) + 0.5
    rows, cols = own_slice(700), own_slice(500, "first empty")
    shell = sixlr.mpi.hierarchical(kernels.InverseDistance(), x[rows], y[cols], 1e-9).to_petsc()
    right, left = shell.createVecs()
    v, dense = rng.normal(size=500), inverse_distance(x, y)
    right.array[:] = v[cols]
    shell.mult(right, left)
    assert relative(gathered(left.array), dense @ v) < 1e-8
    shell.multTranspose(left, right)
    assert relative(gathered(right.array), dense.T @ dense @ v) < 1e-8


def test_the_preconditioner_saves_iterations(rng):
    x, part = rng.permutation(sphere(2000)), own_slice(2000, "first empty")
    matrix = sixlr.mpi.hierarchical(kernels.InverseDistance(), x[part], tol=1e-9, diagonal=45)
    b = rng.normal(size=2000)
    exact = np.linalg.solve(inverse_distance(x, x) + 45 * np.eye(2000), b)
    iterations = []
    for is_preconditioned in (False, True):
        solver = PETSc.KSP().create()
        shell = matrix.to_petsc(solver if is_preconditioned else None)
        if not is_preconditioned:
            solver.setOperators(shell)
        solver.setTolerances(rtol=1e-9)
        solution, side = shell.createVecs()
        side.array[:] = b[part]
        solver.solve(side, solution)
        assert relative(gathered(solution.array), exact) < 1e-6
        iterations.append(solver.getIterationNumber())
    assert iterations[1] < 0.7 * iterations[0]


def test_what_petsc_cannot_take():
    x = sphere(100)[own_slice(100)]
    with pytest.raises(TypeError, match="KSP"):
        sixlr.mpi.hierarchical(kernels.Log(), x).to_petsc("gmres")
    if np.dtype(PETSc.ScalarType).kind != "c":
        with pytest.raises(TypeError, match="real numbers"):
            sixlr.mpi.hierarchical(kernels.Helmholtz3D(1), x).to_petsc()


def test_the_capacitance_matches_the_serial_one():
    mesh = triangle_meshes.cube(10)
    found, _ = capacitance_mpi.charge(mesh)
    assert found == pytest.approx(capacitance.charge(mesh).capacitance, rel=2e-6)
    assert found == pytest.approx(capacitance.KNOWN["cube"], rel=5e-3)


def test_a_shell_shifts_scales_and_is_copied(rng):
    x, part, v = rng.random((300, 2)), own_slice(300), rng.normal(size=300)
    is_complex = np.dtype(PETSc.ScalarType).kind == "c"
    kernel, factor = (kernels.Helmholtz2D(3), 2 - 1j) if is_complex else (kernels.Gaussian(), 2)
    shell = sixlr.mpi.hierarchical(kernel, x[part], tol=1e-11, diagonal=1).to_petsc()
    shell.shift(factor)
    copy = shell.duplicate(copy=True)
    copy.scale(factor)
    dense = reference(kernel)(x, x) + (1 + factor) * np.eye(300)
    right, left = shell.createVecs()
    right.array[:] = v[part]
    for multiply, exact in [
        (shell.mult, dense),
        (copy.mult, factor * dense),
        (copy.multTranspose, factor * dense.T),
        (copy.multHermitian, np.conj(factor * dense.T)),
    ]:
        multiply(right, left)
        assert relative(gathered(left.array), exact @ v) < 1e-9
    assert relative(gathered(copy.getDiagonal().array), factor * dense.diagonal()) < 1e-14


def test_the_callers_communicator_may_be_freed(rng):
    comm, x, part = COMM.Dup(), rng.random((200, 2)), own_slice(200)
    matrix = sixlr.mpi.hierarchical(kernels.InverseDistance(), x[part], tol=1e-10, comm=comm)
    comm.Free()
    shell = matrix.to_petsc()
    right, left = shell.createVecs()
    right.set(1)
    shell.mult(right, left)
    assert relative(gathered(left.array), inverse_distance(x, x).sum(axis=1)) < 1e-9


@pytest.mark.parametrize(
    ("method", "kind"), [("gmres", "jacobi"), ("gmres", "none"), ("bicg", None)]
)
def test_the_options_may_choose_another_preconditioner(method, kind, rng):
    x, part, d = sphere(500), own_slice(500), rng.uniform(100, 1e4, 500)
    matrix = sixlr.mpi.hierarchical(kernels.InverseDistance(), x[part], tol=1e-9, diagonal=d[part])
    solver, options = PETSc.KSP().create(), PETSc.Options(prefix := f"{method}{kind}_")
    solution, side = matrix.to_petsc(solver).createVecs()
    options["ksp_type"] = method
    if kind:
        options["pc_type"] = kind
    solver.setOptionsPrefix(prefix)
    solver.setFromOptions()
    solver.setTolerances(rtol=1e-10)
    side.set(1)
    solver.solve(side, solution)
    exact = np.linalg.solve(inverse_distance(x, x) + np.diag(d), np.ones(500))
    assert relative(gathered(solution.array), exact) < 1e-7
    if kind == "jacobi":
        solver.getPC().apply(side, solution)
        assert relative(gathered(solution.array), 1 / d) < 1e-14
