import copy
import os
import pickle
import struct
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from references import (
    any_matern,
    entries_of,
    inverse_distance,
    reference,
    relative,
    sphere,
    spherical,
    square,
)
from scipy.spatial.distance import cdist
from surfaces import star

import sixlr
from sixlr import kernels

KEPT = Path(__file__).parent / "files"
LINE = np.linspace(0, 1, 150)
WAVE = kernels.Helmholtz3D(3)
MASK = np.where(np.arange(150) % 50 == 0, 1e20, -20)
COMBINED = 2j * kernels.Gaussian([1, 2]) * kernels.Radial(spherical) - kernels.Matern(1)
UNEVEN = (np.exp(-abs(LINE[:, None] - LINE)) + np.eye(150)) * np.tile([1, 1e-5], 75)


def small_objects():
    """What tests/files/v1 holds. Those files are never written again."""
    whole = sixlr.hierarchical(kernels.Log(), LINE, tol=1e-4, diagonal=-20)
    layer = sixlr.Quadrature(LINE[:40] + 2, np.ones(40), np.arange(21) * 2, np.ones(40))
    return {
        "skeleton": sixlr.skeletonize(WAVE, sixlr.Box(0, 1), sixlr.Box(2, 3), 1e-4),
        "block": sixlr.low_rank(WAVE, LINE[:30], layer, 1e-4),
        "unstored": sixlr.low_rank(WAVE, LINE[:30], layer, 1e-4, store=False),
        "hierarchical": whole,
        "rectangular": sixlr.hierarchical(inverse_distance, LINE[:100], LINE[:70] + 0.301, 1e-4),
        "factorization": whole.factorize(),
    }


def test_files_of_version_1_still_open():
    def load(name):
        return sixlr.load(KEPT / "v1" / f"{name}.sixlr")

    assert (
        relative(
            load("skeleton").low_rank(LINE, LINE + 2).toarray(), reference(WAVE)(LINE, LINE + 2)
        )
        < 1e-4
    )
    r = LINE[:40] + 2 - LINE[:30, None]
    layer = (np.exp(3j * r) * (3j * r - 1) / (4 * np.pi * r**2)).reshape(30, 20, 2).sum(2)
    assert relative(load("block").toarray(), layer) < 1e-4
    assert relative(load("unstored").toarray(), layer) < 1e-4
    dense = reference(kernels.Log())(LINE, LINE) - 20 * np.eye(150)
    assert relative(load("hierarchical").toarray(), dense) < 1e-4
    assert relative(dense @ load("hierarchical").solve(LINE), LINE) < 1e-4
    assert (
        relative(load("rectangular").toarray(), inverse_distance(LINE[:100], LINE[:70] + 0.301))
        < 1e-4
    )
    assert relative(dense @ load("factorization").solve(LINE), LINE) < 1e-4
    assert load("factorization").slogdet()[1] == pytest.approx(
        np.linalg.slogdet(dense)[1], rel=1e-5
    )


def tilted(a, b):
    """Far steeper along one diagonal than the other, and zero beyond its range."""
    form = np.array([[30, 1], [-30, 1]])
    return spherical(cdist(a @ form, b @ form))


NODES = (LINE[:, None] + [-0.002, 0, 0.002]).reshape(-1, 1)
THIRDS = np.repeat(np.eye(len(LINE)), 3, axis=1)
SUMS = [
    sixlr.Quadrature.from_matrix(NODES, THIRDS, gradients) for gradients in (None, 0.01j * THIRDS)
]


def newer_objects():
    """What tests/files/v2 and v3 hold: each has a part that version 1 lacks."""
    masked = sixlr.hierarchical(kernels.Log(), LINE, tol=1e-4, diagonal=MASK)
    return {
        "metric": sixlr.hierarchical(tilted, square(23), tol=1e-3, store=False),
        "symmetric": masked.factorize(),
        "general": sixlr.hierarchical(entries_of(UNEVEN), LINE, tol=1e-4).factorize(),
        "sums": sixlr.hierarchical(
            kernels.Log(), *SUMS, 1e-3, correction=np.eye(len(LINE), k=5), store=False
        ),
        "warning": sixlr.hierarchical(kernels.Gaussian(), LINE, diagonal=1e-9).factorize(1e-3),
        "combined": sixlr.hierarchical(COMBINED, square(7), tol=1e-4),
        "shared": sixlr.hierarchical(kernels.Log(), square(48), tol=1e-3),
        "cones": sixlr.hierarchical(kernels.Helmholtz2D(60), star(600), tol=1e-2, store=False),
    }


@pytest.mark.parametrize("kept", ["v2", "v3", None])
def test_files_of_later_versions_open(kept, tmp_path):
    for name, thing in ({} if kept else newer_objects()).items():
        sixlr.save(tmp_path / f"{name}.sixlr", thing)

    def load(name, kernel=None):
        return sixlr.load((KEPT / kept if kept else tmp_path) / f"{name}.sixlr", kernel)

    x = square(7)
    stretched, r = cdist(x / [1, 2], x / [1, 2]), cdist(x, x)
    combined = 2j * np.exp(-(stretched**2)) * spherical(r) - any_matern(1, r)
    assert relative(load("combined").toarray(), combined) < 1e-4
    x = square(48)
    assert relative(load("shared").toarray(), reference(kernels.Log())(x, x)) < 1e-3
    assert load("shared").report.steps[-1].startswith("shared skeletons")
    assert load("cones").report.steps[-1].startswith("skeletons in cones")
    x = star(600)
    assert relative(load("cones").toarray(), reference(kernels.Helmholtz2D(60))(x, x)) < 1e-2
    x = square(23)
    factors = load("metric", tilted).with_diagonal(1).factorize()
    assert relative((tilted(x, x) + np.eye(len(x))) @ factors.solve(x), x) < 1e-3
    masked = reference(kernels.Log())(LINE, LINE) + np.diag(MASK)
    for name, dense in [("symmetric", masked), ("general", UNEVEN)]:
        assert relative(load(name).solve(LINE), np.linalg.solve(dense, LINE)) < 1e-3
        assert load(name).slogdet() == pytest.approx(tuple(np.linalg.slogdet(dense)), abs=1e-2)
    d = NODES - NODES.T
    layers = reference(kernels.Log())(NODES, NODES) - 0.01j * np.divide(
        1, d, where=d != 0, out=0 * d
    )
    assert (
        relative(load("sums").toarray(), THIRDS @ layers @ THIRDS.T + np.eye(len(LINE), k=5)) < 1e-3
    )
    with pytest.warns(sixlr.AccuracyWarning, match="ill-conditioned"):
        load("warning").slogdet()


def test_a_factorization_of_version_1_transposes_and_is_saved_anew(tmp_path):
    old = sixlr.load(KEPT / "v1" / "factorization.sixlr")
    sixlr.save(tmp_path / "a", old)
    inverse = sixlr.load(tmp_path / "a").inverse
    exact = np.linalg.inv(reference(kernels.Log())(LINE, LINE) - 20 * np.eye(150))
    assert relative(inverse.T @ np.eye(150), exact) < 1e-4
    np.testing.assert_array_equal(inverse.toarray(), old.inverse.toarray())


def test_a_matrix_of_version_1_still_warns_of_a_poor_solution(rng):
    bare = sixlr.load(KEPT / "v1" / "hierarchical.sixlr").with_diagonal(None)
    nearly_singular = bare.with_diagonal(1e-7 - np.linalg.eigvalsh(bare.toarray())[-1])
    with pytest.warns(sixlr.AccuracyWarning):
        nearly_singular.solve(rng.normal(size=150), 1e-4)


def dense_of(thing):
    if isinstance(thing, sixlr.Skeleton):
        return thing.row_basis(LINE)
    return getattr(thing, "inverse", thing).toarray()


@pytest.mark.parametrize("name", small_objects())
def test_saved_and_pickled_objects_give_the_same_bits(name, tmp_path):
    original, path = small_objects()[name], tmp_path / "opérateur 1.sixlr"
    sixlr.save(path, original)
    data = path.read_bytes()
    assert zlib.crc32(data[:-4]) == struct.unpack("<I", data[-4:])[0]
    for twin in (
        sixlr.load(str(path)),
        pickle.loads(pickle.dumps(original)),
        copy.deepcopy(original),
    ):
        assert (type(twin), twin.report) == (type(original), original.report)
        np.testing.assert_array_equal(dense_of(twin), dense_of(original))
    sixlr.save(path, sixlr.load(path))
    assert path.read_bytes() == data
    assert os.listdir(tmp_path) == [path.name]


def test_views_quadratures_and_errors_pickle():
    objects = small_objects()
    for view in (objects["block"].H, objects["factorization"].inverse.T):
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(view)).toarray(), view.toarray())
    triangle = sixlr.Quadrature.from_triangles(np.eye(3), [[0, 1, 2]], 2, True)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(triangle)).normals, triangle.normals)
    assert pickle.loads(pickle.dumps(sixlr.ToleranceError("no", 0.5))).error == 0.5


@pytest.mark.parametrize("factor", [1, 1j])
@pytest.mark.parametrize("build", [sixlr.low_rank, sixlr.hierarchical])
def test_your_own_kernel_is_asked_for_and_recognised(build, factor, tmp_path):
    def mine(a, b):
        return factor * inverse_distance(a, b)

    x, y, path = sphere(500), sphere(400) + 1.5, tmp_path / "a"
    sixlr.save(path, build(mine, x, y, store=False))
    assert relative(sixlr.load(path, mine).toarray(), mine(x, y)) <= 1e-6
    with pytest.raises(ValueError, match="pass it to load"):
        sixlr.load(path)
    for wrong in (lambda a, b: 1.001 * mine(a, b), kernels.Log(), entries_of(mine(x, y))):
        with pytest.raises(ValueError, match="not the one"):
            sixlr.load(path, wrong)
    with pytest.raises((pickle.PicklingError, AttributeError)):
        pickle.dumps(build(mine, x, y, store=False))
    assert relative(pickle.loads(pickle.dumps(build(mine, x, y))).toarray(), mine(x, y)) <= 1e-6


def test_held_entries_factorize_with_or_without_the_kernel(tmp_path):
    x = sphere(600)
    dense = inverse_distance(x, x) + 100 * np.eye(600)
    sixlr.save(tmp_path / "a", sixlr.hierarchical(entries_of(dense), x))
    for kernel in (None, entries_of(dense)):
        assert relative(dense @ sixlr.load(tmp_path / "a", kernel).factorize().solve(x), x) < 1e-5


@pytest.mark.parametrize("name", ["block", "hierarchical", "factorization"])
def test_damaged_files_are_refused(name, tmp_path, rng):
    data, path = (KEPT / "v1" / f"{name}.sixlr").read_bytes(), tmp_path / "a"
    damaged = [data[:cut] for cut in (0, 5, 19, 20, len(data) // 2, len(data) - 1)] + [data + b"\0"]
    for place in rng.integers(0, len(data), 40):
        damaged.append(data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :])
    for content in damaged:
        path.write_bytes(content)
        with pytest.raises(sixlr.FormatError):
            sixlr.load(path)
    path.write_bytes(data[:8] + struct.pack("<q", 4) + data[16:])
    with pytest.raises(sixlr.FormatError, match=r"version 4.*upgrade"):
        sixlr.load(path)


def refusals_with_a_bit_changed(body, places, path, rng):
    """Each file has a good checksum. One that opens must be safe to use."""
    refused = 0
    for place in places:
        changed = body[:place] + bytes([body[place] ^ (1 << rng.integers(4))]) + body[place + 1 :]
        path.write_bytes(changed + struct.pack("<I", zlib.crc32(changed)))
        try:
            matrix = sixlr.load(path)
        except sixlr.FormatError:
            refused += 1
        else:
            matrix = getattr(matrix, "inverse", matrix)
            assert len(matrix.T @ matrix.diagonal()) == matrix.shape[1]
    return refused


def test_a_shared_far_field_that_is_damaged_under_a_good_checksum_does_no_harm(tmp_path, rng):
    body = (KEPT / "v2" / "shared.sixlr").read_bytes()[:-4]
    start = body.rindex(struct.pack("<d", 1e-3))  # The tolerance comes just before it.
    integers = [p for p in range(start, len(body) - 8, 8) if not any(body[p + 5 : p + 8])]
    assert refusals_with_a_bit_changed(body, rng.choice(integers, 400), tmp_path / "a", rng) > 50


def test_cones_that_are_damaged_under_a_good_checksum_do_no_harm(tmp_path, rng):
    body = (KEPT / "v2" / "cones.sixlr").read_bytes()[:-4]
    small = [p for p in range(24, len(body) - 8, 4) if not any(body[p + 1 : p + 5])]
    places = rng.choice(small, 400) + rng.choice([0, 0, 5], 400)  # A node's cone is in byte 5.
    assert refusals_with_a_bit_changed(body, places, tmp_path / "a", rng) > 50


@pytest.mark.parametrize("kernel", [kernels.Exponential(0.3), tilted])
def test_loaded_factors_keep_their_plan_and_a_damaged_one_does_no_harm(kernel, tmp_path, rng):
    matrix = sixlr.hierarchical(kernel, rng.random((1500, 2)), tol=1e-7, diagonal=1)
    factors, path = matrix.factorize(), tmp_path / "a"
    sixlr.save(path, factors)
    # Solves would give other bits than selected inversion does.
    np.testing.assert_array_equal(sixlr.load(path).inverse.diagonal(), factors.inverse.diagonal())
    body = path.read_bytes()[:-4]
    start = body.rindex(b"recursive skeletonization")  # The report comes just before it.
    places = rng.choice(range(len(body) - 8, start + 32, -4), 60)
    assert refusals_with_a_bit_changed(body, places, path, rng) > 30


def test_a_pattern_that_is_damaged_under_a_good_checksum_does_no_harm(tmp_path, rng):
    matrix = sixlr.hierarchical(kernels.Helmholtz3D(9), 99 * sphere(400), sphere(2500), 1e-2)
    assert "demodulated" in repr(matrix)
    sixlr.save(tmp_path / "a", matrix)
    body = (tmp_path / "a").read_bytes()[:-4]
    start = body.rindex(struct.pack("<d", 1e-2))
    small = [p for p in range(start, len(body) - 8, 4) if not any(body[p + 2 : p + 4])]
    places = np.r_[small[:60], small[-120:], rng.choice(small, 60)]
    assert refusals_with_a_bit_changed(body, places, tmp_path / "a", rng) > 30


def test_a_huge_count_under_a_good_checksum_allocates_nothing(tmp_path):
    body = (KEPT / "v1" / "factorization.sixlr").read_bytes()[:-4]
    body = body[:24] + struct.pack("<q", 2**50) + body[32:]
    (tmp_path / "a").write_bytes(body + struct.pack("<I", zlib.crc32(body)))
    with pytest.raises(sixlr.FormatError, match="out of range"):
        sixlr.load(tmp_path / "a")


@pytest.mark.skipif(sys.platform != "linux", reason="uses resource limits")
@pytest.mark.parametrize("killed", [False, True])
def test_a_failed_or_killed_save_leaves_the_old_file(killed, tmp_path, run_python):
    path = tmp_path / "a"
    path.write_bytes(b"old")
    done = run_python(
        f"""
        import resource, signal, numpy as np, sixlr
        block = sixlr.low_rank(sixlr.kernels.Log(), np.arange(9000), -9000 - np.arange(9000))
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if {killed} else signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000))
        sixlr.save({str(path)!r}, block)
    """,
        check=False,
    )
    assert path.read_bytes() == b"old"
    assert done.returncode < 0 if killed else "OSError: [Errno 27]" in done.stderr
    assert killed or os.listdir(tmp_path) == ["a"]


def test_bad_paths_and_objects_are_named(tmp_path):
    block = small_objects()["block"]
    with pytest.raises(FileNotFoundError, match="missing"):
        sixlr.load(tmp_path / "missing")
    with pytest.raises(FileNotFoundError, match="missing"):
        sixlr.save(tmp_path / "missing" / "a", block)
    with pytest.raises(IsADirectoryError):
        sixlr.save(tmp_path, block)
    with pytest.raises(TypeError, match="path must be"):
        sixlr.save(block, tmp_path / "a")
    with pytest.raises(TypeError, match="obj must be"):
        sixlr.save(tmp_path / "a", block.T)
