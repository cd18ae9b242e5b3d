"""One cube, as other programs write it."""

import capacitance
import mesh_files
import meshio
import numpy as np
import pytest
import triangle_meshes
from surfaces import area_vectors, centroids

CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T.astype(float)
QUADS = np.array(
    [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
)
TRIANGLES = np.vstack([QUADS[:, :3], QUADS[:, [0, 2, 3]]])


def lines(start, rows):
    return "".join(f"{start} {' '.join(map(str, row))}\n" for row in rows)


def obj(faces=TRIANGLES):
    return lines("v", CORNERS) + "# Würfel\n" + lines("f", faces + 1)


STL = "solid Würfel\n{}endsolid\n".format(
    "".join(
        f"facet normal 0 0 0\nouter loop\n{lines('vertex', corners)}endloop\nendfacet\n"
        for corners in CORNERS[TRIANGLES]
    )
)


def expect_cube(path, volume=1, area=6):
    told = []
    mesh = mesh_files.read(path, told.append)
    vectors = area_vectors(*mesh)
    assert np.linalg.norm(vectors, axis=1).sum() == pytest.approx(area)
    assert (vectors * centroids(*mesh)).sum() / 3 == pytest.approx(volume)
    assert len(mesh[0]) - len(mesh[1]) / 2 == 2  # Euler's formula.
    return " ".join(told)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-16-le", "utf-32"]
)
@pytest.mark.parametrize(("name", "text"), [("a.obj", obj()), ("a.STL", STL)], ids=["obj", "stl"])
def test_line_ends_and_encodings(name, text, encoding, ending, tmp_path):
    (tmp_path / name).write_bytes(text.replace("\n", ending).encode(encoding))
    expect_cube(tmp_path / name)


COLLAPSED = TRIANGLES[:, [0, 1, 2, 2]]
HALF = CORNERS[np.delete(QUADS, 2, axis=0)].reshape(-1, 3) * [1, 0.5, 1]
PANELS = CORNERS[QUADS].reshape(-1, 12)
NUMBERED = np.c_[PANELS, 1:7]


def gdf(count, panels):
    return f"cube\n1 9.81 ULEN GRAV\n0 0\n{count}\n{lines('', panels)}"


def nemoh(numbers=range(1, 9), faces=QUADS):
    numbers = np.array(numbers)
    return f"2 0\n{lines('', np.c_[numbers, CORNERS])}0 0 0 0\n{lines('', numbers[faces])}0 0 0 0\n"


def stl_of(loops):
    facets = (f"facet\nouter loop\n{lines('vertex', loop)}endloop\nendfacet\n" for loop in loops)
    return f"solid\n{''.join(facets)}endsolid\n"


FORMS = {
    "numbered.gdf": (gdf(6, NUMBERED), "merged"),
    "four lines.gdf": (
        gdf("6 NPAN", [p for row in NUMBERED for p in np.split(row, [3, 6, 9])]),
        "",
    ),
    "remarks.gdf": (gdf(6, [[*row, "! side", k] for k, row in enumerate(PANELS)]), ""),
    "stream.gdf": (gdf(6, PANELS.reshape(-1, 8)), ""),
    "flat patches.gdf": (gdf("6 0", PANELS), ""),
    "nemoh.dat": (nemoh(), "6 polygons split"),
    "renumbered.dat": (nemoh([8, 7, 6, 5, 4, 3, 2, 1]), ""),
    "gaps.dat": (nemoh(range(10, 90, 10)), ""),
    "quads.stl": (stl_of(CORNERS[QUADS]), "6 polygons split"),
    "colours.obj": (lines("v", np.c_[CORNERS, CORNERS]) + lines("f", QUADS + 1), ""),
    "quads.obj": (obj(QUADS), "6 polygons split"),
    "collapsed.obj": (obj(COLLAPSED) + "f 1 2 2\nf 1 2\n", "2 faces without area dropped"),
    "twice.obj": (obj() + "f 1 4 2\nv 9 9 9\n", "1 repeated faces dropped"),
    "indices.obj": (lines("v", CORNERS) + lines("f", np.char.mod("%d/1/1", TRIANGLES - 8)), ""),
    "plain.gdf": (
        f"\n1 9.8\n0 0 ISX ISY\n12\n{lines('', CORNERS[COLLAPSED].reshape(-1, 6))}",
        "merged",
    ),
    "half.gdf": (f"half\n1 9.8\n0 1\n5\n{lines('', HALF)}".replace(".5", ".5D0"), "merged"),
    "plain.mar": (
        f"2 0\n{lines('', np.c_[1:9, CORNERS])}0 0. 0. 0.\n{lines('', COLLAPSED + 1)}0 0 0 0\n",
        "",
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_faces_in_other_forms(name, tmp_path):
    (tmp_path / name).write_text(FORMS[name][0], encoding="utf-8")
    assert FORMS[name][1] in expect_cube(tmp_path / name)


@pytest.mark.parametrize("kind", ["triangle6", "quad8", "quad9"])
def test_faces_of_second_order(kind, tmp_path):
    corners = CORNERS[TRIANGLES if kind == "triangle6" else QUADS]
    nodes = [corners, (corners + np.roll(corners, -1, axis=1)) / 2]
    nodes = np.hstack(nodes + [corners.mean(axis=1, keepdims=True)] * (kind == "quad9"))
    cells = [(kind, np.arange(nodes.size // 3).reshape(len(nodes), -1)), ("line", [[0, 1]])]
    meshio.write_points_cells(tmp_path / "a.vtu", nodes.reshape(-1, 3), cells)
    told = expect_cube(tmp_path / "a.vtu")
    assert f"{len(nodes)} curved faces split" in told
    assert "1 cells of type line dropped" in told


def test_tecplot_shares_nemohs_suffix(tmp_path):
    meshio.write_points_cells(tmp_path / "a.dat", CORNERS, [("triangle", TRIANGLES)])
    expect_cube(tmp_path / "a.dat")


def test_a_binary_stl_that_calls_itself_solid(tmp_path):
    vertices, faces = triangle_meshes.cube(2)
    meshio.write_points_cells(tmp_path / "a.stl", vertices, [("triangle", faces)], binary=True)
    (tmp_path / "a.stl").write_bytes(b"solid" + (tmp_path / "a.stl").read_bytes()[5:])
    expect_cube(tmp_path / "a.stl")


@pytest.mark.parametrize("start", range(6))
def test_a_polygon_that_is_not_convex(start, tmp_path):
    outline = [(0, 0, 0), (3, 0, 0), (3, 1, 0), (1, 1, 0), (1, 3, 0), (0, 3, 0)]
    (tmp_path / "a.obj").write_text(lines("v", outline) + lines("f", [np.roll(range(1, 7), start)]))
    vectors = area_vectors(*mesh_files.read(tmp_path / "a.obj"))
    assert (vectors[:, 2] > 0).all()
    assert vectors.sum() == pytest.approx(5)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("missing.obj", None, "No such file"),
        ("empty.obj", "", "it is empty"),
        ("empty.gdf", "", "it is empty"),
        ("empty.dat", "\n", "it is empty"),
        ("bare.obj", "v 0 0 0\n", "no faces"),
        ("title.gdf", "cube\n", "cut short"),
        ("untitled.gdf", gdf(6, PANELS)[5:], "ISX and ISY"),
        ("splines.gdf", gdf("6 1", [[1, 1, 2, 2, *row] for row in PANELS]), "higher-order"),
        ("more.gdf", gdf(5, PANELS), "need 60 numbers, but 72"),
        ("led.gdf", gdf(6, np.c_[1:7, PANELS]), "need 72 numbers, but 78"),
        ("cut.gdf", gdf(13, np.c_[PANELS[[*range(6)] * 2], 1:13]), "cut short"),
        ("two.mar", nemoh() * 2, "line 18 has numbers after"),
        ("wide.dat", nemoh(faces=np.c_[QUADS, QUADS[:, 0]]), "line 11 has 5 numbers"),
        ("twins.dat", nemoh([1, 1, 3, 4, 5, 6, 7, 8]), "same number"),
        ("mesher.dat", "8\n6\n" + lines("", CORNERS), "starts with the line"),
        ("words.dat", "some words", r"meshio says: \w"),
        ("numbered.obj", lines("v", np.c_[1:9, CORNERS]) + "f 1 2 3\n", "three coordinates"),
        ("nurbs.obj", obj() + "surf 0 1 0 1 1 2 3 4\n", "free-form"),
        ("second.stl", STL + STL.partition("endsolid")[0], "cut short"),
        ("flat.obj", "v 0 0 0\nv 1 1 1\nv 2 2 2\nf 1 2 3\n", "none of its faces has an area"),
        ("beyond.obj", obj() + "f 1 2 9\n", "not among its 8"),
        ("nan.obj", obj().replace("1.0", "nan", 1), "not finite"),
        ("comma.obj", obj().replace("1.0", "1,0"), "1,0"),
        ("short.stl", STL[:500], "cut short|three coordinates"),
        ("short.gdf", "title\n1 9.8\n0 0\n3\n1 2 3\n", "cut short"),
        ("other.msh", "text", "meshio says"),
        ("unknown.xyzzy", "text", "meshio says"),
    ],
)
def test_the_rest_get_one_line(name, text, words, tmp_path, capsys):
    if text is not None:
        (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(SystemExit, match=f"^cannot read .*{name}: .*({words})[^\n]*$"):
        capacitance.main([str(tmp_path / name)])
    assert capsys.readouterr() == ("", "")
