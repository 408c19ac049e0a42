"""Each export of a lopsided shape, through a reader that is not ours."""

import io
import json
import struct
import zipfile
from xml.etree import ElementTree

import gsffile
import numpy as np
import pytest
import tifffile
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import napari_shapesmooth as ss
from napari_shapesmooth.geometry.mesh import grid_mesh, solid_mesh

# The tiny scene's summit is at row 14 and column 44 of 48 x 64 pixels of 0.05 mm: right of the centre, and above it.
SUMMIT = ((44 - 31.5) * 0.05, (23.5 - 14) * 0.05, 0.4)
SPAN = (63 * 0.05, 47 * 0.05)


@pytest.fixture
def export(tiny_scene, tmp_path):
    def write(kind, camera=tiny_scene.camera, height=tiny_scene.height, **options):
        ss.export_height(tmp_path / f"height.{kind}", height, camera, **options)
        return tmp_path / f"height.{kind}"

    return write


@pytest.mark.parametrize("kind", ["ply", "obj", "stl"])
@pytest.mark.parametrize(("unit", "scale"), [("mm", 1), ("m", 1e-3), ("um", 1e3)])
def test_a_mesh_has_its_size_and_faces_the_camera(export, tiny_scene, kind, unit, scale):
    path = export(kind, ss.Camera(0.05 * scale, unit), tiny_scene.height * scale)
    mesh = trimesh.load(path)
    if kind == "stl":
        unit, scale = "mm", 1
    np.testing.assert_allclose(mesh.vertices[mesh.vertices[:, 2].argmax()] / scale, SUMMIT, atol=1e-5)
    np.testing.assert_allclose(mesh.extents[:2] / scale, SPAN, rtol=1e-5)
    assert (mesh.face_normals[mesh.triangles_center[:, 2] > 0, 2] > 0).all()
    assert f"unit: {unit}".encode() in path.read_bytes()[:200]


def test_the_stl_is_closed_and_holds_the_right_volume(export, tiny_scene):
    mesh = trimesh.load(export("stl"))
    assert mesh.is_watertight and mesh.is_volume and mesh.euler_number == 2
    above_base = np.trapezoid(np.trapezoid(tiny_scene.height - mesh.bounds[0, 2])) * 0.05**2
    assert mesh.volume == pytest.approx(above_base, rel=1e-4)


@pytest.mark.parametrize("kind", ["ply", "stl"])
def test_a_pinhole_picture_of_a_sphere_exports_as_a_sphere(export, kind):
    x, y = (np.arange(64) - 20.0) * 0.1, (40.0 - np.arange(48)[:, None]) * 0.1
    rays, lens = np.stack(np.broadcast_arrays(x, y, -10.0), -1), np.array([0, 0, 10])
    centre, radius = np.array([1.0, 2.0, -6.0]), 8
    a, b, c = (rays**2).sum(-1), rays @ (lens - centre), ((lens - centre) ** 2).sum() - radius**2
    height = 10 - 10 * (-b - np.sqrt(b**2 - a * c)) / a
    mesh = trimesh.load(export(kind, ss.Camera(0.1, "mm", 10.0, (40.0, 20.0)), height))
    top = mesh.vertices[mesh.vertices[:, 2] >= height.min() - 1e-4]
    assert len(top) == height.size
    np.testing.assert_allclose(np.linalg.norm(top - centre, axis=1), radius, rtol=1e-5)
    assert mesh.is_volume == (kind == "stl")


def test_thinning_keeps_the_extent_and_averages_fine_ripples_away(export):
    rows, columns = np.indices((240, 320))
    height = 0.01 * columns - 0.02 * rows + (-1.0) ** (rows + columns)
    mesh = trimesh.load(export("ply", ss.Camera(), height, most_vertices=1200))
    assert 1000 < len(mesh.vertices) <= 1200
    np.testing.assert_allclose(mesh.extents[:2], (319, 239))
    x, y, z = mesh.vertices.T
    # The outermost vertices take the mean of their block of 8 x 8, whose centre is 3.5 pixels further in.
    np.testing.assert_allclose(z, 0.01 * (x + 159.5) - 0.02 * (119.5 - y), atol=3.5 * 0.03 + 1e-4)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(2, 60), st.integers(2, 60), st.integers(4, 400))
def test_any_solid_is_closed_and_any_mesh_is_within_its_limit(rows, columns, most):
    height = np.random.default_rng(rows).normal(size=(rows, columns))
    assert len(grid_mesh(height, most).vertices) <= most
    assert trimesh.Trimesh(*solid_mesh(height, ss.Camera(), most)).is_volume
    measured = np.random.default_rng(most).random((rows, columns)) > 0.15
    ragged = solid_mesh(np.where(measured, height, 1e6), ss.Camera(), 3600, measured)
    assert not len(ragged.triangles) or (trimesh.Trimesh(*ragged).is_volume and ragged.vertices.max() < 100)


def paint():
    """Red in the tiny scene's upper right quarter, and else blue."""
    rows, columns = np.indices((48, 64))
    return np.where(((rows < 24) & (columns >= 32))[..., None], np.uint8([200, 40, 10]), np.uint8([10, 40, 200]))


@pytest.mark.parametrize(("kind", "most"), [("ply", 10**6), ("ply", 300), ("obj", 10**6)])
def test_a_mesh_carries_the_colour(export, kind, most):
    mesh = trimesh.load(export(kind, colour=paint(), most_vertices=most))
    x, y, _ = mesh.vertices.T
    assert (mesh.visual.vertex_colors[(x > 0.2) & (y > 0.2), :3] == [200, 40, 10]).all()
    assert (mesh.visual.vertex_colors[(x < -0.2) | (y < -0.2), :3] == [10, 40, 200]).all()


def read_glb(path):
    """By the glTF 2.0 specification alone: the first mesh's attributes, and the first image if there is one."""
    data = path.read_bytes()
    assert struct.unpack("<4sII", data[:12]) == (b"glTF", 2, len(data))
    size = int.from_bytes(data[12:16], "little")
    tree, binary = json.loads(data[20 : 20 + size]), data[28 + size :]
    assert not any({"matrix", "scale", "rotation"} & set(node) for node in tree["nodes"])

    def stored(holder):
        view = tree["bufferViews"][holder["bufferView"]]
        return binary[view.get("byteOffset", 0) :][: view["byteLength"]]

    accessors = {name: tree["accessors"][k] for name, k in tree["meshes"][0]["primitives"][0]["attributes"].items()}
    arrays = {name: np.frombuffer(stored(each), "<f4").reshape(each["count"], -1) for name, each in accessors.items()}
    return arrays, np.array(Image.open(io.BytesIO(stored(tree["images"][0])))) if "images" in tree else None


@pytest.mark.parametrize(("unit", "metres"), [("mm", 1e-3), ("nm", 1e-9)])
def test_a_glb_is_in_metres_with_its_texture_the_right_way_up(export, unit, metres):
    arrays, texture = read_glb(export("glb", ss.Camera(0.05, unit), colour=paint()))
    places, summit = arrays["POSITION"] / metres, arrays["POSITION"][:, 2].argmax()
    np.testing.assert_allclose([*np.ptp(places, axis=0)[:2], *places[summit]], SPAN + SUMMIT, atol=1e-4)
    np.testing.assert_allclose(arrays["NORMAL"][summit], (0, 0, 1), atol=0.01)
    column, row = (arrays["TEXCOORD_0"][summit] * (64, 48)).astype(int)
    assert (row, column) == (14, 44) and abs(texture[row, column] - np.array([200, 40, 10])).max() < 5


def test_a_glb_without_a_pixel_size_warns(export):
    with pytest.warns(ss.InputWarning, match="0.1 mm"):
        arrays, texture = read_glb(export("glb", ss.Camera()))
    assert texture is None and np.ptp(arrays["POSITION"][:, 0]) == pytest.approx(63e-4)


def test_what_was_not_measured_is_left_out(export, tiny_scene):
    measured = np.hypot(*(np.indices((48, 64)) - np.array([14, 44])[:, None, None])) < 12
    given = {"height": np.where(measured, tiny_scene.height, 50), "measured": measured}
    for kind, most in [("ply", 10**6), ("ply", 300), ("obj", 10**6), ("stl", 10**6), ("glb", 10**6)]:
        mesh = trimesh.load(export(kind, **given, most_vertices=most), force="mesh")
        places = mesh.vertices * (1000 if kind == "glb" else 1)
        assert 0.3 < np.hypot(*(places - SUMMIT)[:, :2].T).max() < 0.6 and places[:, 2].max() < 0.41
        assert mesh.is_volume == (kind == "stl")
    assert gsffile.read_gsf(export("gsf", **given))[0].max() == pytest.approx(0.4e-3, rel=1e-4)
    with zipfile.ZipFile(export("x3p", **given)) as archive:
        heights = np.frombuffer(archive.read("bindata/data.bin"), "<f4").reshape(48, 64)
    assert (np.isnan(heights[::-1]) == ~measured).all()
    with pytest.raises(ss.InputError, match="too little"):
        export("stl", measured=np.eye(48, 64, dtype=bool))
    with pytest.raises(ss.InputError, match=r"colour must be uint8 \(48, 64, 3\), not float64"):
        export("ply", colour=paint() / 255)


@pytest.mark.parametrize(("size", "unit", "name"), [(0.05, "mm", "mm"), (2.5, "um", "um"), (1, "px", "pixel")])
def test_the_tiff_has_imagej_calibration(export, tiny_scene, size, unit, name):
    with tifffile.TiffFile(export("tif", ss.Camera(size, unit))) as tiff:
        assert tiff.imagej_metadata["unit"] == name
        assert tiff.pages[0].get_resolution() == pytest.approx((1 / size, 1 / size))
        np.testing.assert_array_equal(tiff.asarray(), tiny_scene.height, strict=True)


def test_gsf_is_in_metres_with_the_top_row_first(export, tiny_scene):
    data, fields = gsffile.read_gsf(export("gsf"))
    np.testing.assert_allclose(data, tiny_scene.height * 1e-3, rtol=1e-6, atol=1e-15)
    assert (fields["XReal"], fields["YReal"]) == pytest.approx((64 * 5e-5, 48 * 5e-5))
    assert (fields["XYUnits"], fields["ZUnits"]) == ("m", "m")
    data, fields = gsffile.read_gsf(export("gsf", ss.Camera()))
    assert (fields["XReal"], "XYUnits" in fields, data.max()) == (64, False, tiny_scene.height.max())


def test_x3p_is_in_metres_and_right_handed(export, tiny_scene):
    """Read by the standard's own rule: x runs fastest, and y grows with the row."""
    with zipfile.ZipFile(export("x3p")) as archive:
        root = ElementTree.fromstring(archive.read("main.xml"))
        data = archive.read(root.findtext("Record3/DataLink/PointDataLink"))
    size = [int(root.findtext(f"Record3/MatrixDimension/Size{axis}")) for axis in "YX"]
    steps = [float(root.findtext(f"Record1/Axes/C{axis}/Increment")) for axis in "XYZ"]
    assert root.findtext("Record1/Axes/CZ/DataType") == "F"
    assert root.findtext("Record1/Revision") == "ISO5436 - 2000"
    assert steps == pytest.approx([5e-5, 5e-5, 1])
    np.testing.assert_allclose(np.frombuffer(data, "<f4").reshape(size), tiny_scene.height[::-1] * 1e-3, 1e-6, 1e-15)


def test_surfalize_reads_the_x3p(export, tiny_scene):
    surfalize = pytest.importorskip("surfalize", reason="surfalize is GPL, so nothing installs it unasked")
    surface = surfalize.Surface.load(export("x3p"))
    assert (surface.step_x, surface.step_y) == pytest.approx((50, 50))
    np.testing.assert_allclose(surface.data[::-1], tiny_scene.height * 1000, atol=1e-3)


def test_x3p_without_a_pixel_size_warns(export):
    with pytest.warns(ss.InputWarning, match="1 um"):
        export("x3p", ss.Camera())


def test_bad_exports_are_refused_and_leave_the_file(export, tmp_path):
    before = export("ply").read_bytes()
    with pytest.raises(ss.InputError, match="holes"):
        export("ply", height=np.full((3, 3), np.nan))
    with pytest.raises(ss.InputError, match="'dxf': the formats are ply"):
        export("dxf")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("kind", ["ply", "obj", "stl", "glb"])
@pytest.mark.parametrize("shape", [(1, 9), (9, 1)])
def test_a_single_line_of_heights_makes_no_mesh(export, tmp_path, kind, shape):
    with pytest.raises(ss.InputError, match="two rows and two columns"):
        export(kind, height=np.ones(shape))
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::napari_shapesmooth.InputWarning")
def test_a_unit_cannot_add_a_line_to_a_header(export):
    for kind, line in [("ply", "end_header"), ("obj", "v 9 9 9")]:
        assert len(trimesh.load(export(kind, ss.Camera(1, f"a\n{line}\n")), process=False).vertices) == 48 * 64
    with tifffile.TiffFile(export("tif", ss.Camera(1, "a\nimages=9"))) as tiff:
        assert tiff.imagej_metadata["images"] == 1
