"""Each export of a lopsided shape, through a reader that is not ours."""

import zipfile
from xml.etree import ElementTree

import gsffile
import numpy as np
import pytest
import tifffile
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st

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
@pytest.mark.parametrize(("unit", "scale"), [("mm", 1), ("m", 1e-3)])
def test_a_mesh_has_its_size_and_faces_the_camera(export, tiny_scene, kind, unit, scale):
    path = export(kind, ss.Camera(0.05 * scale, unit), tiny_scene.height * scale)
    mesh = trimesh.load(path)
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
