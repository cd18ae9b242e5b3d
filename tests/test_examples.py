"""The solver examples, at small sizes, against their known answers."""

import importlib
import re

import capacitance
import efie
import meshio
import nbody
import numpy as np
import penetrable
import pytest
import scattering
import sound_hard
import thin_plate
import triangle_meshes
from references import relative, sphere
from scipy.special import eval_legendre, spherical_jn, spherical_yn
from surfaces import area_vectors, centroids

from sixlr import bem


def printed(label, capsys):
    return float(re.search(rf"^{label} +(\S+)", capsys.readouterr().out, re.M)[1])


def test_a_star_cluster_keeps_its_energy_as_with_the_direct_sum(capsys):
    nbody.main(["--stars", "4000", "--steps", "5", "--direct"])
    fast, direct = (float(line.split()[1]) for line in capsys.readouterr().out.splitlines())
    assert abs(direct) < 1e-4
    assert abs(fast - direct) < 1e-5


def test_cube_is_closed_and_wound_outward():
    vertices, faces = mesh = triangle_meshes.cube(3)
    assert len(vertices) - len(faces) / 2 == 2  # Euler's formula.
    assert (area_vectors(*mesh) * centroids(*mesh)).sum() / 3 == pytest.approx(1)


# The sphere converges as h². The cube's edges limit it to h^(4/3).
@pytest.mark.parametrize(
    ("shape", "known", "order"), [("sphere", 1, 2), ("cube", 0.6606781, 4 / 3)]
)
def test_capacitance_converges(shape, known, order):
    results = [capacitance.charge(capacitance.SHAPES[shape](cells)) for cells in (4, 8, 16)]
    errors = np.array([abs(result.capacitance / known - 1) for result in results])
    assert errors[-1] < 2.5e-3
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(order, abs=0.15)


def test_capacitance_of_a_file_scales_with_its_size(tmp_path, capsys):
    vertices, faces = mesh = triangle_meshes.cube(4)
    meshio.write_points_cells(tmp_path / "box.obj", 3 * vertices + 5, [("triangle", faces)])
    capacitance.main([str(tmp_path / "box.obj"), "--picture", str(tmp_path / "box.png")])
    assert printed("capacitance", capsys) == pytest.approx(3 * capacitance.charge(mesh).capacitance)
    assert (tmp_path / "box.png").read_bytes().startswith(b"\x89PNG")


def test_series_cancels_the_incident_wave_on_the_sphere():
    points = sphere(50)
    assert relative(scattering.series(5, points), -np.exp(5j * points[:, 2])) < 1e-12


def test_scattering_converges_to_the_series_at_a_resonance():
    points, k = 2 * sphere(300), np.pi
    waves = [scattering.scatter(triangle_meshes.sphere(cells), k, points)[0] for cells in (6, 12)]
    coarse, fine = (relative(wave, scattering.series(k, points)) for wave in waves)
    assert fine < 1.5e-2
    assert coarse / fine == pytest.approx(4, abs=0.5)


@pytest.mark.parametrize("k", [1, np.pi])
def test_the_echo_of_a_sound_hard_sphere(k):
    hats = bem.Space(*triangle_meshes.sphere(8), "linear")
    assert sound_hard.echo(hats, k) == pytest.approx(sound_hard.series(k), rel=0.03)
    assert sound_hard.series(0.01) == pytest.approx(5 / 6 * 0.01**2, rel=1e-3)  # Rayleigh's limit.


def test_the_wave_inside_a_penetrable_sphere():
    k, points, n = 2, 0.6 * sphere(40), np.arange(15)[:, None]
    hankel, slope = (spherical_jn(n, k, d) + 1j * spherical_yn(n, k, d) for d in (False, True))
    inner = spherical_jn(n, 1.5 * k) * slope - 1.5 * spherical_jn(n, 1.5 * k, True) * hankel
    terms = (2 * n + 1) * 1j ** (n + 1) / (k * k * inner) * spherical_jn(n, 1.5 * k * 0.6)
    exact = (terms * eval_legendre(n, points[:, 2] / 0.6)).sum(axis=0)
    assert relative(penetrable.total_wave(triangle_meshes.sphere(8), k, points), exact) < 0.03


def test_the_mie_series_has_rayleighs_limit():
    forward, back = efie.mie(0.01, np.array([0, np.pi])) / 0.01**2
    assert (forward, back) == pytest.approx((0.5, -1.5), abs=1e-3)


def test_the_efie_matches_the_mie_series(capsys):
    efie.main(["--cells=7", "--wavenumber=1.5"])
    assert printed("error", capsys) < 2e-2


@pytest.mark.parametrize(("k", "words"), [(1e-7, "loop currents"), (0, "not 0"), (30, "refine it")])
def test_the_efie_refuses_what_it_cannot_do(k, words):
    with pytest.raises(SystemExit, match=words):
        efie.main(["--cells=6", f"--wavenumber={k}"])


def test_scattering_from_the_command_line(tmp_path, capsys):
    scattering.main(["--cells=7", "--wavenumber=1", f"--picture={tmp_path / 'wave.png'}"])
    assert printed("error", capsys) < 2e-2
    assert (tmp_path / "wave.png").read_bytes().startswith(b"\x89PNG")


def test_gaussian_process_from_the_command_line(tmp_path, capsys):
    pytest.importorskip("sklearn")
    main = importlib.import_module("gaussian_process").main
    main(["--points=1600", f"--picture={tmp_path / 'posterior.png'}"])
    noise = re.search(r"noise_level=([\d.]+)", capsys.readouterr().out)[1]
    assert float(noise) == pytest.approx(0.09, rel=0.2)
    assert (tmp_path / "posterior.png").read_bytes().startswith(b"\x89PNG")


def test_thin_plate_spline_agrees_with_scipy(capsys):
    thin_plate.main(["--points=3000", "--dense"])
    assert printed("difference", capsys) < 1e-6
