"""Tables whose headers do not stand over their columns, whose gaps are numbers, or that follow a preamble."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_shapesmooth import InputError, InputWarning, read_table
from napari_shapesmooth.formats.light_files import read_lights

X, Y = np.random.default_rng(0).uniform(0, 100, (2, 24)).round(3)
POINTS = np.column_stack([X, Y, (5 + np.sin(X / 20) + Y / 50).round(4)])
ZYGO = 'Zygo XYZ Data File - Format 1\n1 8 3 5 "Mon Jan 06"\n0 0 0 0 0 0\n0 0 8 6\n""\n640 480 1\n0 ""\n1 0\n#\n'


def rows(form="{x} {y} {z}", points=POINTS):
    return "".join(form.format(k=k, odd=2 * k + 1, x=x, y=y, z=z) + "\n" for k, (x, y, z) in enumerate(points))


def table(folder, text):
    (folder / "points.txt").write_text(text, "utf-8")
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        found = read_table(folder / "points.txt")
    return np.column_stack([found.points, found.values]), " ".join(found.warnings)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        *((f"{mark} x y z T", "{x} {y} {z} 290.5") for mark in ("%", "//", "#", "##", "!", ";", "*", "# Columns:")),
        ("% Model: x and y stage\n% Nodes: 24 3\n% x   y   z   T (K)", "{x} {y} {z} 290.5"),
        ('VARIABLES = "X" "Y" "Z" "T"', "{x} {y} {z} 290.5"),
        ("VERSION .7\nFIELDS x y z intensity\nCOUNT 24", "{x} {y} {z} 290.5"),
        ("#\tx\ty\tz\tT", "{x}\t{y}\t{z}\t290.5"),
        ("%,x,y,z,T", "{x},{y},{z},290.5"),
        ("Point ID X Y Z Intensity", "{k} {x} {y} {z} 290.5"),
        ("Survey mark X Y Z", "{k} {x} {y} {z}"),
        ("Survey mark   X   Y   Z   Signal strength", "{k} {x} {y} {z} 290.5"),
        ("X Y Z Signal strength", "{x} {y} {z} 290.5"),
        ("X coordinate Y coordinate Z coordinate T", "{x} {y} {z} 290.5"),
        ("X Pos [mm] Y Pos [mm] Z Pos [um] T", "{x} {y} {z} 290.5"),
        ("x mm y mm z mm a b c", "{x} {y} {z} 1.5 2.5 3.5"),
        ("# the points x y z of the scan", "{x} {y} {z}"),
        ("     x   y   z", "{k} {x} {y} {z}"),
        ('"x" "y" "z"', '"{odd}" {x} {y} {z}'),
        ("".join(f"Setting {k} = {k} {k}\n" for k in range(500)) + "X,Y,Z", "{x},{y},{z}"),
        ("Scanner\n" + "".join(f"Gain{k} 1 2 {k}\n" for k in range(300)), "{x} {y} {z}"),
        ("Stage;A\nSize;640;480\nSpeed;1;2;3\n", "{x};{y};{z}"),
        (ZYGO, "{x} {y} {z}"),
        ("x / mm  y / mm  z / um  T / K", "{x} {y} {z} 290.5"),
        ("# 1:x 2:y 3:z 4:T", "{x} {y} {z} 290.5"),
        ("x,y,z", "P{k},{x},{y},{z}"),
        ("x,y,z", "{odd},{x},{y},{z}"),
        ("x\ty\tz", "\t{x}\t{y}\t{z}"),
        ('"T","Points:0","Points:1","Points:2"', "290.5,{x},{y},{z}"),
        ("x y z", "{x}D+00 {y}D+00 {z}D+00"),
        ("Gain 1 2\nOffset 3 4\n", "{x} {y} {z}"),
        ("P,N,E,Z,D", "{k},{y},{x},{z},ground"),
        ("lat,lon,elev", "{y},{x},{z}"),
        ("N,x,y,z", "{k},{x},{y},{z}"),
        ("6 4 1", "{x} {y} {z}"),
        ("24 3 0", "{x} {y} {z}"),
    ],
    ids=lambda text: text[:24],
)
def test_the_columns_are_those_that_are_meant(tmp_path, header, form):
    np.testing.assert_array_equal(table(tmp_path, f"{header}\n{rows(form)}")[0], POINTS)


def test_a_header_that_could_stand_two_ways_is_refused(tmp_path):
    with pytest.raises(InputError, match="header has 6 words over 5 columns"):
        table(tmp_path, "Survey mark X Y Z Signal\n" + rows("{k} {x} {y} {z} 290.5"))


def test_rows_without_data_after_a_preamble_are_counted(tmp_path):
    found, said = table(tmp_path, ZYGO + rows(points=POINTS[:2]) + "0 5 No Data\n" + rows(points=POINTS[2:]) + "#\n")
    np.testing.assert_array_equal(found, POINTS)
    assert "begin at line 10" in said and "1 of 25 rows" in said


def test_a_gap_between_spaces_does_not_move_the_next_cell_up(tmp_path):
    found, said = table(tmp_path, "x y z T\n" + rows("{x} {y} {z} 290.5") + "3 4     290.5\n")
    np.testing.assert_array_equal(found, POINTS)
    assert "line 26" in said


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    mark=st.sampled_from(["-9999", "9999.0", "-999.25", "-32768", "65535", "1e10", "-3.4028235e38", "1.70141e+38"]),
    column=st.integers(0, 2),
    count=st.integers(1, 40),
)
def test_a_mark_of_no_data_is_left_out(tmp_path_factory, mark, column, count):
    row = ",".join(mark if k == column else "6" for k in range(3))
    found, said = table(tmp_path_factory.mktemp("marks"), "x,y,z\n" + f"{row}\n" * count + rows("{x},{y},{z}"))
    np.testing.assert_array_equal(found, POINTS)
    assert f"no data, and {count} rows" in said


def test_such_a_number_among_its_like_is_data(tmp_path):
    depths = POINTS * [1, 1, -1500]
    depths[0, 2] = -9999
    found, said = table(tmp_path, rows(points=depths))
    assert found[0, 2] == -9999 and not said


def test_a_recurring_zero_is_kept_with_a_warning(tmp_path):
    found, said = table(tmp_path, rows() + "1 1 0\n2 3 0\n")
    assert len(found) == 26 and "0 lies far" in said


def test_a_lone_whole_number_far_away_is_kept_with_a_warning(tmp_path):
    found, said = table(tmp_path, rows() + "1 1 -1000\n")
    assert len(found) == 25 and "-1000 lies far" in said


@pytest.mark.parametrize("line", ["# NODATA_value 4", "# missing value: 4", "_FillValue = 4.0"])
def test_a_mark_that_the_header_declares_is_left_out(tmp_path, line):
    found, said = table(tmp_path, f"{line}\nx y z\n{rows()}1 1 4\n")
    np.testing.assert_array_equal(found, POINTS)
    assert "4 is taken to mean no data" in said


PLY = "ply\nformat ascii 1.0\nelement vertex 24\n{}element face 9\nproperty list uchar int vertex_indices\nend_header\n"


@pytest.mark.parametrize(
    "text",
    [
        PLY.format("".join(f"property float {name}\n" for name in "qxyz")) + rows("1 {x} {y} {z}") + "3 0 1 2\n" * 9,
        "# .PCD\nVERSION .7\nFIELDS x y z rgb\nSIZE 4 4 4 4\nPOINTS 24\nDATA ascii\n" + rows("{x} {y} {z} 4.2e6"),
        "o scan\n" + rows("v {x} {y} {z}") + "vn 0 0 1\n" * 9 + "f 1 2 3\n" * 9,
    ],
    ids=["ply", "pcd", "obj"],
)
def test_a_point_cloud_gives_its_points_and_not_its_faces(tmp_path, text):
    np.testing.assert_array_equal(table(tmp_path, text)[0], POINTS)


@pytest.mark.parametrize(("header", "width"), [("", 20), ("ncols 3\nnrows 9\nNODATA_value -9999\n", 3), ("DSAA\n", 3)])
def test_a_grid_is_called_one(tmp_path, header, width):
    with pytest.raises(InputError, match="is a grid of"):
        table(tmp_path, header + ("1.5 " * width + "\n") * 9)


@pytest.mark.parametrize("header", ["% file azimuth elevation power", "File name Azimuth angle Elevation angle power"])
def test_a_light_files_header_is_lined_up_too(tmp_path, header):
    (tmp_path / "lights.txt").write_text(f"{header}\na.png 10 20 50\nb.png 200 30 50\nc.png -9999 30 50\n")
    with pytest.warns(InputWarning, match="c.png; left out"):
        lights = read_lights(tmp_path / "lights.txt").lights
    np.testing.assert_allclose([lights.azimuth % 360, lights.elevation], [[10, 200], [20, 30]])
