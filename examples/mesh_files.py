"""Reads a surface from a file, as flat triangles that a boundary element method can use.

Each reader accounts for all the numbers in its file, since a misread mesh still gives an answer.
"""

import contextlib
import io
import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from triangle_meshes import Array, Mesh

Polygons = tuple[Array, list[list[int]]]

# Curved faces as flat polygons through their nodes, in meshio's order.
CURVED = {
    "triangle6": [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    "quad8": [[0, 4, 7], [1, 5, 4], [2, 6, 5], [3, 7, 6], [4, 5, 6, 7]],
    "quad9": [[0, 4, 8, 7], [1, 5, 8, 4], [2, 6, 8, 5], [3, 7, 8, 6]],
}


def _lines(data: bytes) -> list[str]:
    """Only ASCII matters in these formats, so any 8-bit encoding reads as Latin-1."""
    encoding = "latin-1"
    for wide in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
        start = data[:64].decode(wide, "replace").removeprefix("\ufeff")[:4]
        if b"\0" in data[:64] and start.isascii() and "\0" not in start:
            encoding = wide
    text = data.removeprefix(b"\xef\xbb\xbf").decode(encoding, "replace").removeprefix("\ufeff")
    return re.split(r"\r*\n|\r", text.rstrip("\x1a\0"))


def _number(word: str) -> float:
    return float(word.lower().replace("d", "e"))  # Fortran writes 1.0D0.


def _numbers(line: str) -> list[float]:
    """Return those that start a line of Fortran's free format. Any text after them is a remark."""
    found = []
    with contextlib.suppress(ValueError):
        for word in line.replace(",", " ").split():
            found.append(_number(word))
    return found


def _point(words: Sequence[str]) -> list[float]:
    if len(words) != 3:
        raise ValueError(f"a vertex needs three coordinates, not {' '.join(words)!r}")
    return [_number(word) for word in words]


def _obj(data: bytes) -> Polygons:
    vertices: list[list[float]] = []
    faces = []
    for line in re.sub(r"\\[ \t]*\n", " ", "\n".join(_lines(data))).split("\n"):
        kind, *words = line.partition("#")[0].split() or [""]
        if kind == "v":  # A weight of 1 may follow the coordinates, or a colour.
            has_more = len(words) in (6, 7) or (len(words) == 4 and _number(words[3]) == 1)
            vertices.append(_point(words[:3] if has_more else words))
        elif kind == "f":  # Numbers count from 1, or back from the last vertex so far.
            numbers = [int(word.partition("/")[0]) for word in words]
            faces.append([n - 1 if n >= 0 else len(vertices) + n for n in numbers])
        elif kind == "surf":
            raise ValueError("it has free-form surfaces; export it as polygons")
    return np.array(vertices), faces


def _stl(data: bytes) -> Polygons:
    # A binary file may start with "solid" too, so its length tells.
    count = int.from_bytes(data[80:84], "little")
    if count > 0 and 0 <= len(data) - (84 + 50 * count) < 50 and b"facet" not in data[84:300]:
        facets = np.frombuffer(data, [("vectors", "<f4", (4, 3)), ("flags", "<u2")], count, 84)
        return facets["vectors"][:, 1:], np.arange(3 * count).reshape(-1, 3).tolist()
    corners: list[list[float]] = []
    ends, is_open = [0], True
    for kind, *words in (line.lower().split() or [""] for line in _lines(data)):
        if kind == "vertex":
            corners.append(_point(words))
        elif kind == "endloop":
            ends.append(len(corners))
        is_open = kind in ("solid", "facet", "vertex") or (is_open and kind != "endsolid")
    if is_open or ends[-1] != len(corners):
        raise ValueError("it is cut short, or is binary and has a wrong count of facets")
    if any(end - first < 3 for first, end in pairwise(ends)):
        raise ValueError("a facet has fewer than three vertices")
    return np.array(corners), [list(range(first, end)) for first, end in pairwise(ends)]


def _mirrored(polygons: Polygons, axis: int) -> Polygons:
    vertices, faces = polygons
    images = [[len(vertices) + number for number in reversed(face)] for face in faces]
    return np.vstack([vertices, vertices * (1 - 2 * np.eye(3)[axis])]), faces + images


def _gdf(data: bytes) -> Polygons:
    """WAMIT: a title, units, two planes of symmetry, a count, and four corners for each panel."""
    rows = [_numbers(line) for line in _lines(data)]
    if len(rows) < 4:
        raise ValueError("it is cut short: a GDF starts with a title, ULEN GRAV, ISX ISY and NPAN")
    planes, counts = rows[2], rows[3]
    if len(planes) != 2 or not set(planes) <= {0, 1}:
        raise ValueError("line 3 must hold ISX and ISY, each 0 or 1")
    if not counts or not counts[0].is_integer() or len(counts) > 2:
        raise ValueError("line 4 must hold NPAN, the number of panels")
    if any(counts[1:]):  # With IGDEF = 0, the patches are flat panels.
        raise ValueError(
            f"it is a higher-order GDF (line 4 has IGDEF = {counts[1]:g}); "
            "export it as low-order panels"
        )
    count, numbers = int(counts[0]), np.array([number for row in rows[4:] for number in row])
    # Each panel may end with its number, which then ends the line too.
    labels, line_ends = numbers[12::13], np.cumsum([len(row) for row in rows[4:]])
    is_numbered = (
        (len(labels) > 1 or len(numbers) == 13)
        and np.isin(13 * np.arange(1, len(labels) + 1), line_ends).all()
        and (labels == labels.round()).all()
        and (np.diff(labels) > 0).all()
    )
    if len(numbers) != (needed := (13 if is_numbered else 12) * count):
        raise ValueError(
            f"{'it is cut short: ' * (len(numbers) < needed)}the {count} panels of line 4 need "
            f"{needed} numbers, but {len(numbers)} follow"
        )
    corners = np.delete(numbers, np.s_[12::13]) if is_numbered else numbers
    polygons = corners.reshape(-1, 3), np.arange(4 * count).reshape(-1, 4).tolist()
    for axis in (0, 1):
        polygons = _mirrored(polygons, axis) if planes[axis] == 1 else polygons
    return polygons


def _mar(data: bytes) -> Polygons:
    """Nemoh: a plane of symmetry, numbered vertices, and panels; a 0 ends each list."""
    rows = [(k, _numbers(line)) for k, line in enumerate(_lines(data), 1) if line.strip()]
    if not rows or rows[0][1][1:] not in ([0], [1]):
        raise ValueError(
            "a mesh of Nemoh's starts with the line '2 0', or '2 1' if it is symmetric"
        )
    lists: list[list[list[float]]] = [[]]
    for line, row in rows[1:]:
        if len(lists) == 3:
            if any(row):
                raise ValueError(f"line {line} has numbers after the end of the panels")
        elif row[:1] == [0]:
            lists.append([])
        elif len(row) != 4 and (len(row), len(lists)) != (3, 2):
            wanted = "a vertex's number and coordinates" if len(lists) == 1 else "a panel's corners"
            raise ValueError(f"line {line} has {len(row)} numbers, in place of {wanted}")
        else:
            lists[-1].append(row)
    if len(lists) < 3:
        raise ValueError("it is cut short")
    places = {row[0]: place for place, row in enumerate(lists[0])}
    if len(places) < len(lists[0]):
        raise ValueError("two vertices have the same number")
    if missing := {number for row in lists[1] for number in row} - places.keys():
        raise ValueError(f"a panel names vertex {min(missing):g}, which is not listed")
    vertices = np.reshape([row[1:] for row in lists[0]], (-1, 3))
    faces = [[places[number] for number in row] for row in lists[1]]
    return _mirrored((vertices, faces), 1) if rows[0][1][1] == 1 else (vertices, faces)


READERS = {".obj": _obj, ".stl": _stl, ".gdf": _gdf, ".mar": _mar, ".dat": _mar}


def _with_meshio(path: Path, notes: Counter[str]) -> Polygons:
    import meshio  # type: ignore[import-untyped, unused-ignore]

    # It prints its complaints, may exit, and raises whatever its parsers run into.
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            mesh = meshio.read(path)
    except (Exception, SystemExit) as error:
        has_cause = str(error) and not isinstance(error, SystemExit)
        cause = error if has_cause else f"it is not a {path.suffix} file that it knows"
        raise ValueError(f"meshio says: {cause}") from error
    faces: list[list[int]] = []
    for block in mesh.cells:
        corners = 4 if "quad" in block.type.lower() else 3
        if block.dim != 2:
            notes[f"cells of type {block.type} dropped"] += len(block.data)
        elif block.type in CURVED:
            notes["curved faces split into flat ones"] += len(block.data)
            faces += [face for part in CURVED[block.type] for face in block.data[:, part].tolist()]
        elif block.type in ("triangle", "quad", "polygon"):
            faces += block.data.tolist()
        else:
            notes["curved faces flattened to their corners"] += len(block.data)
            faces += block.data[:, :corners].tolist()
    return np.pad(mesh.points, [(0, 0), (0, max(3 - mesh.points.shape[1], 0))]), faces


def _triangles(vertices: Array, face: list[int]) -> list[list[int]]:
    """Cuts off the ear with the shortest cut each time, so the polygon need not be convex."""
    triangles = []
    while len(face) > 3:
        points = vertices[face] - vertices[face[0]]
        before, after = np.roll(points, 1, axis=0), np.roll(points, -1, axis=0)
        normal = np.cross(points, after).sum(axis=0)
        cuts = np.linalg.norm(after - before, axis=1)
        for k in np.argsort(cuts, kind="stable"):
            ear = np.array([before[k], points[k], after[k]])
            others = np.roll(points, -k, axis=0)[2:-1, None]
            sides = np.cross(np.roll(ear, -1, axis=0) - ear, others - ear) @ normal
            is_convex = np.cross(ear[1] - ear[0], ear[2] - ear[1]) @ normal > 0
            if is_convex and not (sides >= 0).all(axis=1).any():
                break
        triangles.append([face[k - 1], face[k], face[(k + 1) % len(face)]])
        face = face[:k] + face[k + 1 :]
    return [*triangles, face]


def _cleaned(polygons: Polygons, notes: Counter[str]) -> Mesh:
    given, faces = np.asarray(polygons[0], float).reshape(-1, 3), polygons[1]
    used = np.array([number for face in faces for number in face], int)
    if len(used) == 0:
        raise ValueError("it has no faces")
    if used.min() < 0 or used.max() >= len(given):
        raise ValueError(f"a face names a vertex that is not among its {len(given)}")
    if not np.isfinite(given[used]).all():
        raise ValueError("a vertex is not finite")
    kept, numbers = np.unique(used), np.zeros(len(given), int)
    vertices, places = np.unique(given[kept] + 0.0, axis=0, return_inverse=True)
    numbers[kept] = places.ravel()
    notes["repeated vertices merged"] += len(kept) - len(vertices)
    notes["unused vertices dropped"] += len(given) - len(kept)

    triangles = []
    for face in faces:
        corners = numbers[face].tolist()
        corners = [c for c, last in zip(corners, np.roll(corners, 1), strict=True) if c != last]
        notes["faces without area dropped"] += len(corners) < 3
        notes["polygons split into triangles"] += len(corners) > 3
        triangles += _triangles(vertices, corners) if len(corners) >= 3 else []
    table = np.array(triangles, int).reshape(-1, 3)
    edges = vertices[np.roll(table, 1, axis=1)] - vertices[table]
    doubled = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1)
    # Corners on one line leave no more than the rounding of single precision.
    has_area = doubled > 1e-7 * (edges**2).sum(axis=2).max(axis=1, initial=0)
    notes["faces without area dropped"] += int((~has_area).sum())
    firsts = np.unique(np.sort(table[has_area]), axis=0, return_index=True)[1]
    notes["repeated faces dropped"] += int(has_area.sum()) - len(firsts)
    if len(firsts) == 0:
        raise ValueError("none of its faces has an area")
    return vertices, table[has_area][np.sort(firsts)]


def read(path: str | Path, tell: Callable[[str], object] = print) -> Mesh:
    """Return the triangles of an OBJ, STL, GDF or Nemoh file, or of any that meshio knows.

    `tell` gets a line for each kind of change. A file that cannot be used raises ValueError, with
    a message of one line.
    """
    path, notes = Path(path), Counter[str]()
    try:
        data, reader = path.read_bytes(), READERS.get(suffix := path.suffix.lower())
        if not data.strip():
            raise ValueError("it is empty")
        if suffix == ".dat" and not _numbers(" ".join(_lines(data[:400]))):
            reader = None  # Tecplot's starts with a word.
        mesh = _cleaned(reader(data) if reader else _with_meshio(path, notes), notes)
    except (OSError, ImportError, ValueError, IndexError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(" ".join(f"cannot read {path}: {cause}".split())) from error
    for change, count in (+notes).items():
        tell(f"mesh         {count:,} {change}")
    return mesh
