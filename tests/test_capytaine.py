"""The engine for capytaine, against its dense solver."""

import pickle

import barge
import capytaine
import numpy as np
import pytest
import xarray
from capytaine.green_functions.abstract_green_function import GreenFunctionEvaluationError
from references import relative

import sixlr
from sixlr.hosts import _green, _recycling, _waves
from sixlr.hosts import capytaine as host
from sixlr.hosts.capytaine import Engine


@pytest.fixture(scope="module")
def green():
    """Both engines share it, since its fit for finite depth is random."""
    return capytaine.Delhommeau()


@pytest.fixture(scope="module")
def table(green):
    return _green.smoothed(green)


@pytest.fixture
def engines(green, table, monkeypatch):
    """Ours and the dense one. Ours treats a few hundred panels as it would many thousands."""
    monkeypatch.setattr(host, "_BYTES", (0, 0))
    monkeypatch.setattr(host, "_ENTRIES", 20)
    monkeypatch.setattr(host, "smoothed", lambda _: table)
    monkeypatch.setattr(_waves, "_GROUPS", 150)
    return Engine(green_function=green), capytaine.DefaultMatrixEngine(green_function=green)


def floating(mesh, lid=None):
    dofs = capytaine.rigid_body_dofs(rotation_center=(1, 0.5, -1))
    return capytaine.FloatingBody(mesh, dofs, lid_mesh=lid)


def with_lid(cells=7):
    hull = barge.barge(cells).mesh
    return floating(hull, hull.generate_lid())


def coefficients(engine, body, method="indirect", **sea):
    solver, rows = capytaine.BEMSolver(engine=engine, method=method), []
    for motion in body.dofs:
        result = solver.solve(capytaine.RadiationProblem(body=body, radiating_dof=motion, **sea))
        rows.append([complex(result.added_mass[each]) for each in body.dofs])
        if 0 < result.omega < np.inf:
            rows[-1] += 1j * np.array(list(result.radiation_damping.values())) / result.omega
    return np.array(rows)


def scales(exact):
    own = np.sqrt(abs(exact.diagonal()))
    return np.outer(own, own)


def assert_alike(engines, body, **options):
    """The fixture's few groups leave more error than a real mesh's many."""
    found, exact = (coefficients(each, body, **options) for each in engines)
    assert (abs(found - exact) < 1e-3 * scales(exact)).all()


@pytest.fixture
def built(monkeypatch):
    """The wave parts that the test compresses."""
    built = []

    def spy(*arguments):
        built.append(sixlr.hierarchical(*arguments))
        return built[-1]

    monkeypatch.setattr(_waves, "hierarchical", spy)
    return built


def test_a_large_hull_is_compressed_and_keeps_its_small_coefficients(green, built):
    """Here the error of capytaine's own table is 1% of a damping, and must be reproduced."""
    body, kinds = barge.barge(24), (Engine, capytaine.DefaultMatrixEngine)
    found, exact = (coefficients(kind(green_function=green), body, omega=1.5) for kind in kinds)
    for part in (np.real, np.imag):
        counts = abs(part(exact)) > 1e-3 * scales(exact)
        np.testing.assert_allclose(part(found)[counts], part(exact)[counts], rtol=5e-3)
    (waves,) = built
    assert waves.nbytes < 0.1 * 16 * np.prod(waves.shape)


def test_distant_bodies_in_long_waves_take_few_entries(engines, built):
    buoy = capytaine.mesh_sphere(radius=5, resolution=(34, 36)).immersed_part()
    farm = capytaine.Mesh.join_meshes(
        *(buoy.translated((x, y, 0)) for x in (0, 300) for y in (0, 40))
    )
    engines[0].build_matrices(farm, farm, wavenumber=0.025)
    assert built[0].report.evaluations < 0.4 * np.prod(built[0].shape)


@pytest.mark.parametrize("method", ["indirect", "direct"])
def test_a_sweep_with_a_lid_and_both_limits(engines, method):
    body = with_lid()
    assert_alike(engines, body, method=method, omega=0.7)
    assert_alike(engines, body, method=method, omega=0.0)
    assert_alike(engines, floating(body.mesh), method=method, omega=np.inf)


@pytest.mark.parametrize(
    ("omega", "method"), [(0.6, "indirect"), (0.9, "direct"), (np.inf, "indirect")]
)
def test_close_to_the_bottom(engines, omega, method):
    assert_alike(engines, floating(barge.barge(7).mesh), method=method, omega=omega, water_depth=6)


def test_without_a_free_surface(engines):
    body = floating(capytaine.mesh_sphere(radius=3, resolution=(16, 20)))
    assert_alike(engines, body, free_surface=np.inf)


def test_a_model_in_a_tank_with_a_quadrature_rule(engines):
    hull = capytaine.mesh_sphere(radius=0.05, resolution=(24, 20)).immersed_part()
    dofs = capytaine.rigid_body_dofs(rotation_center=(0.02, 0.01, -0.02))
    body = capytaine.FloatingBody(hull.with_quadrature("Gauss-Legendre 2"), dofs)
    assert_alike(engines, body, omega=12.0)


def test_bodies_at_the_end_of_the_table(engines):
    """capytaine changes its formula at k r = 100."""
    buoy = capytaine.mesh_sphere(radius=2, resolution=(20, 16)).immersed_part()
    body = floating(buoy.join_meshes(buoy.translated_x(200)))
    assert_alike(engines, body, wavenumber=0.5)


def test_symmetric_meshes(engines):
    box = capytaine.mesh_parallelepiped(
        size=(6, 4, 4), resolution=(12, 8, 8), reflection_symmetry=True
    )
    column = capytaine.mesh_vertical_cylinder(length=8, resolution=(3, 20, 16), axial_symmetry=True)
    for mesh in (box.immersed_part(), column.immersed_part().with_quadrature("Gauss-Legendre 2")):
        assert not isinstance(mesh, capytaine.Mesh)
        assert_alike(engines, floating(mesh), omega=3.0)


def test_the_velocity_on_a_symmetric_hull_with_a_lid_meets_the_boundary_condition(engines):
    column = capytaine.mesh_vertical_cylinder(length=4, resolution=(3, 15, 8), axial_symmetry=True)
    hull, solver = column.immersed_part(), capytaine.BEMSolver(engine=engines[0])
    body = floating(hull, hull.merged().generate_lid())
    result = solver.solve(capytaine.RadiationProblem(body=body, omega=2, radiating_dof="Surge"))
    along_normals = (solver.compute_velocity(hull, result) * hull.faces_normals).sum(axis=1)
    assert relative(along_normals, -2j * hull.faces_normals[:, 0]) < 2e-3


def test_forward_speed(engines):
    body = with_lid()
    problem = capytaine.DiffractionProblem(
        body=body, omega=0.6, wave_direction=np.pi, forward_speed=2
    )
    found, exact = (capytaine.BEMSolver(engine=each).solve(problem) for each in engines)
    assert relative(found.pressure, exact.pressure) < 1e-3


def test_dataset_with_diffraction_and_kochin_functions(engines):
    body = floating(barge.barge(7).mesh)
    problems = xarray.Dataset(
        coords={
            "omega": [0.5, 0.9],
            "radiating_dof": ["Roll"],
            "wave_direction": [0.4, 2.0],
            "theta": np.linspace(0, 6, 7),
        }
    )
    found, exact = (
        capytaine.BEMSolver(engine=each).fill_dataset(problems, body, hydrostatics=False)
        for each in engines
    )
    for name in (
        "radiation_damping",
        "diffraction_force",
        "kochin_radiation",
        "kochin_diffraction",
    ):
        assert relative(found[name].values, exact[name].values) < 1e-3
    assert found.attrs["engine"] == "sixlr"
    assert all(isinstance(value, (str, int, float)) for value in found.attrs.values())


@pytest.mark.parametrize("sea", [{"omega": 0.8}, {"omega": 0.8, "water_depth": 15}], ids=str)
@pytest.mark.parametrize("count", [5, 200])
def test_fields(engines, rng, sea, count):
    body = with_lid(5)
    solvers = [capytaine.BEMSolver(engine=each) for each in engines]
    result = solvers[1].solve(capytaine.RadiationProblem(body=body, radiating_dof="Roll", **sea))
    below = rng.uniform((-80, -80, -14), (80, 80, 0), (count, 3))
    below[0] = body.mesh.faces_centers[0] + 1e-15
    # A corner of the waterline, and the centre of a panel of the lid.
    surface = np.r_[below[:, :2], [[30, 10]], body.lid_mesh.faces_centers[:1, :2]]
    for name, points in [
        ("compute_potential", below),
        ("compute_velocity", below),
        ("compute_velocity", body.mesh),
        ("compute_free_surface_elevation", surface),
    ]:
        found, exact = (getattr(solver, name)(points, result) for solver in solvers)
        assert relative(found, exact) < 2e-3, name


def test_fields_follow_the_points_and_the_result(engines, rng):
    body, points = floating(barge.barge(5).mesh), rng.uniform(-60, -6, (100, 3))
    solvers = [capytaine.BEMSolver(engine=each) for each in engines]
    for omega, motion in [(0.5, "Heave"), (0.5, "Sway"), (0.7, "Sway"), (np.inf, "Sway")]:
        problem = capytaine.RadiationProblem(body=body, omega=omega, radiating_dof=motion)
        result = solvers[0].solve(problem)
        for _ in range(2):
            points[:, 0] += 5
            found, exact = (
                each.compute_potential(points, result) / result.omega for each in solvers
            )
            assert relative(found, exact) < 2e-3


def test_a_sweep_reuses_its_work(engines, monkeypatch):
    built = []

    def spy(module):
        compress = module.compress
        monkeypatch.setattr(module, "compress", lambda *a: built.append(module) or compress(*a))

    spy(host._rankine)
    spy(_waves)
    barge.sweep(barge.barge(4), [0.5, 0.6, np.inf], engines[0])
    assert built == [host._rankine, _waves, _waves]


def test_a_used_engine_pickles_without_its_matrices(engines):
    body, fresh = barge.barge(4), pickle.dumps(engines[0])
    before = coefficients(engines[0], body, omega=0.8)
    assert len(pickle.dumps(engines[0])) == len(fresh)
    assert relative(coefficients(pickle.loads(fresh), body, omega=0.8), before) < 1e-12


def test_jobs(run_python):
    run_python(
        """
        import capytaine, numpy as np, xarray
        from sixlr.hosts.capytaine import Engine

        mesh = capytaine.mesh_sphere(center=(0, 0, -500), resolution=(50, 50))
        body = capytaine.FloatingBody(mesh, capytaine.rigid_body_dofs(only=["Heave"]))
        problems = xarray.Dataset(coords={"omega": [0, np.inf], "radiating_dof": ["Heave"]})
        solver = capytaine.BEMSolver(engine=Engine())
        mass = solver.fill_dataset(problems, body, n_jobs=2, hydrostatics=False).added_mass
        np.testing.assert_allclose(mass, 1000 * 2 * np.pi / 3, rtol=0.03)
        """
    )


def test_small_meshes_get_the_dense_engine(green):
    body = barge.barge(4)
    engines = Engine(green_function=green), capytaine.DefaultMatrixEngine(green_function=green)
    np.testing.assert_array_equal(*(coefficients(each, body, omega=0.8) for each in engines))


def test_the_iteration_restarts_and_survives_stagnation(rng, monkeypatch):
    shift, b = np.roll(np.eye(40), 1, axis=0), np.eye(40)[0]
    assert relative(shift @ _recycling.RecyclingSolver(shift.dot, 40).solve(b), b) < 1e-6
    monkeypatch.setattr(_recycling, "_DIRECTIONS", 8)
    A = np.eye(40) + 0.5 * shift
    solver = _recycling.RecyclingSolver(A.dot, 40)
    for b in rng.normal(size=(3, 40)):
        assert relative(solver.solve(b), np.linalg.solve(A, b)) < 1e-6
    assert not solver.solve(np.zeros(40)).any()
    with pytest.raises(sixlr.ConvergenceError, match="overlapping panels"):
        _recycling.RecyclingSolver(shift.dot, 40).solve(np.eye(40)[0])


def test_bad_input(engines):
    with pytest.raises(TypeError, match="Delhommeau or None, not str"):
        Engine(green_function="Delhommeau")
    with pytest.raises(ValueError, match="gf_singularities='low_freq', not 'high_freq'"):
        Engine(green_function=capytaine.Delhommeau(gf_singularities="high_freq"))
    solver, body = capytaine.BEMSolver(engine=engines[0]), barge.barge(4)
    result = solver.solve(capytaine.RadiationProblem(body=body, omega=0.8))
    with pytest.raises(ValueError, match="three finite coordinates"):
        solver.compute_potential([0, np.nan, -9], result)
    with pytest.raises(GreenFunctionEvaluationError, match="NaN"):
        solver.compute_velocity(body.mesh.vertices, result)
    with pytest.raises(NotImplementedError, match=r"kh<0\.1"):
        solver.solve(capytaine.RadiationProblem(body=body, omega=0.01, water_depth=10))


def test_capytaine_is_optional(run_python):
    code = "import sys, sixlr, sixlr.hosts; assert 'capytaine' not in sys.modules\n"
    code += "sys.modules['capytaine'] = None; import sixlr.hosts.capytaine"
    assert "needs capytaine 3; install it" in run_python(code, check=False).stderr


def test_barge_from_the_command_line(capsys):
    barge.main(["--cells=4", "--omega", "0.8"])
    row = next(line for line in capsys.readouterr().out.splitlines() if "Heave" in line)
    exact = coefficients(capytaine.DefaultMatrixEngine(), barge.barge(4), omega=0.8)[2, 2]
    assert [float(each) for each in row.split()[2:]] == pytest.approx(
        [exact.real, 0.8 * exact.imag], 1e-4
    )
