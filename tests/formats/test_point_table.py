"""Every form of table gives the same points, or a message; and what we write is safe and reads back."""

import csv
import io
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from napari_shapesmooth import InputError, InputWarning, read_table
from napari_shapesmooth.formats.text import read_sheet, write_csv, write_text

SEEDED = settings(max_examples=200, derandomize=True, deadline=None, database=None)
POINTS = np.array([[0.5, 1250.25, -3], [7, 2, 0.125], [7, 2, 4.5], [-2.75, 9, 12], [1234, 0, 8]])


def table(header, row):
    return "\n".join([header, *(row.format(n=n + 1, x=x, y=y, z=z) for n, (x, y, z) in enumerate(POINTS))]) + "\n"


FORMS = {
    "plain": (table("x,y,z", "{x},{y},{z}"), ""),
    "case, order and units": (table("Name, Z (µm) ,Y [mm],X_mm", "p{n},{z},{y},{x}"), ""),
    "spreadsheet": (table("CoarseFit;2020;7\n;;\nx;y;z", "{x};{y};{z}").replace(".", ","), ""),
    "thousands": (table("x,y,z", '"{x:,}","{y:,}",{z}'), ""),
    "German thousands": (table("x;y;z", "{x:,};{y:,};{z}").translate(str.maketrans(".,", ",.")), ""),
    "French thousands": (table("x;y;z", "{x:,};{y:,};{z}").translate(str.maketrans(".,", ",\u202f")), ""),
    "accounting": (table("x,y,z", "{x},{y},{z}").replace("-3.0", "(3.0)").replace("-2.75", "2.75-"), ""),
    "no header": (table("", "{x},{y},{z}"), ""),
    "no header, spaces": (table("My survey", "  {x:e}   {y:e} {z:e}"), ""),
    "NumPy": (table("# x y z", "{x} {y} {z}"), ""),
    "R": (table('"x" "y" "z"', '"{n}" {x} {y} {z}'), ""),
    "pandas": (table(",x,y,z", "{n},{x},{y},{z}"), ""),
    "other names": (table("u,v,depth", "{x},{y},{z}"), "read as u, v, depth"),
    "a map": (table("lon,lat,depth", "{x},{y},{z}"), "the values are those of depth"),
    "a total": (table("name,x,y,z", "p,{x},{y},{z}") + "Total,1,2,3", "summary from line 7"),
    "gaps": (table("x,y,z", "{x},{y},{z}") + "1,,3\n1,2\nNA,2,3\n1,2,#N/A\n", "4 of 9 rows"),
    "napari": (table("index,axis-0,axis-1,height", "{n},{y},{x},{z}"), ""),
    "napari, a feature": (table("index,axis-0,axis-1,label,size", "{n},{y},{x},cell,{z}"), "those of size"),
    "napari in 3D": (table("index,axis-0,axis-1,axis-2", "{n},{z},{y},{x}"), "those of axis-0"),
    "ImageJ": (table(" ,Area,Mean,Min,Max,X,Y", "{n},0,{z},1,2,{x},{y}"), "those of Mean"),
    "ImageJ, tabs": (table(" \tLabel\tMean\tXM\tYM", "{n}\tmy cells.tif\t{z}\t{x}\t{y}"), "those of Mean"),
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "points.csv"


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_same_points(file, form):
    text, warning = FORMS[form]
    file.write_bytes(text.encode())
    with pytest.warns(InputWarning, match=warning) if warning else warnings.catch_warnings(action="error"):
        found = read_table(file)
    np.testing.assert_array_equal(np.column_stack([found.points, found.values]), POINTS)
    assert (len(found.warnings), found.y_down) == (bool(warning), form.startswith(("napari", "ImageJ")))


def test_values_can_be_named_or_done_without(file):
    file.write_text(table("x,y,a,b", "{x},{y},1,{z}"))
    assert read_table(file, values=False).values is None
    np.testing.assert_array_equal(read_table(file, values="B").values, POINTS[:, 2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,z\n" + "".join(f"{k / 3:.7f},{2 * k / 7 + 5:.7f},1\n" for k in range(9)), "collinear"),
        (table("x,y,z", "{x},0.1,{z}"), "collinear"),
        ("x,y,z\n1,2,3\n4,,6\n", "has 1 complete rows"),
        (table("x,y,a,b", "{x},{y},1,{z}"), "no column z"),
        (table("", "{n},{x},{y},{z}"), "which columns"),
        (table("x,y,z", "{x},{y},{z}").replace(".", ","), "line 2: has 6 cells"),
        ("x;y;z\n1.234;2,5;1\n1;2;3\n4;4;4", "line 2: 1.234 could be"),
        ('x,y,z\n1,2,3\n"4,5,6\n7,8,8\n1,1,1\n', "never closed"),
        ("x,y,z\n", "no rows"),
    ],
)
def test_refusals(file, text, cause):
    file.write_text(text)
    with pytest.raises(InputError, match=f"points.csv.*{cause}"):
        read_table(file)


@SEEDED
@given(st.data())
def test_random_ordinary_forms_are_read_back(file, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    number = st.integers(-(10**7), 10**7).map(lambda value: value / 1000)
    rows = [*data.draw(st.lists(st.tuples(number, number, number), max_size=6)), (0, 0, 0.5), (90, 0, 1), (0, 90, 2)]
    form, mark, stream = pick("{}", "{:.3f}", "{:.9E}"), pick(".", ","), io.StringIO()
    quoting, ending = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), pick("\n", "\r\n", "\r")
    writer = csv.writer(stream, delimiter=pick(",", ";", "\t", " "), quoting=quoting, lineterminator=ending)
    writer.writerows([*pick([], [["Höhen"], []]), *pick([], ["xyz"], ["XYZ"], [["x (µm)", "y (µm)", "z (µm)"]])])
    writer.writerows([form.format(value).replace(".", mark) for value in row] for row in rows)
    file.write_bytes(stream.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")))
    found = read_table(file)
    np.testing.assert_array_equal(np.column_stack([found.points, found.values]), rows)


@SEEDED
@given(st.sampled_from(["", *(text for text, _ in FORMS.values())]), st.integers(0, 150), st.binary(), st.booleans())
def test_random_bytes_and_truncation_give_points_or_our_own_error(file, text, place, junk, cut):
    file.write_bytes(text.encode()[:place] + junk + (b"" if cut else text.encode()[place:]))
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        assert np.isfinite(read_table(file).points).all()


@SEEDED
@given(st.lists(st.text("=+-@'\",;\t\né1a#% ", max_size=6).map(lambda text: text + "x.png"), min_size=1, max_size=4))
@example(["# x.png", "'# x.png", "#a", "// b", "% c", "!d", "sep=e", " # f", "#1.png"])
def test_written_text_stays_text_and_reads_back(file, names):
    write_csv(file, {"file": names, "x": np.arange(len(names)) - 1.5, "y": np.full(len(names), np.nan), "=z": names})
    with file.open(encoding="utf-8-sig", newline="") as stream:
        cells = [row[k] for row in csv.reader(stream) for k in (0, 3)]
    assert not any(cell.lstrip(" ").startswith(tuple("=+-@\t")) for cell in cells)
    sheet = read_sheet(file, {"file", "x"})
    assert [name.strip() for name in sheet.texts(0)] == [name.strip() for name in names]
    np.testing.assert_array_equal(sheet.numbers([1, 2]).T, [np.arange(len(names)) - 1.5, [np.nan] * len(names)])


def test_a_long_table_keeps_its_digits(file):
    rows = np.random.default_rng(0).normal(size=(45_000, 3)) + np.array([5e6, 0, 0])
    write_csv(file, dict(zip("xyz", rows.T, strict=True)))
    found = read_table(file)
    np.testing.assert_allclose(np.column_stack([found.points, found.values]), rows, rtol=1e-13)


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    write_text(tmp_path / "a.csv", ["old"])
    with pytest.raises(KeyboardInterrupt):
        write_text(tmp_path / "a.csv", pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
