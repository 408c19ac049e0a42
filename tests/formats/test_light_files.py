"""Every form of light file gives the clean capture, or a message."""

import csv
import io
import json
import unicodedata
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_shapesmooth import Camera, InputError, InputWarning, Lights, read_capture
from napari_shapesmooth.formats.light_files import read_lights, write_lights
from tests.capture.clean import (
    AZIMUTH,
    BYTES,
    DIRECTIONS,
    ELEVATION,
    LINEAR,
    NAMES,
    assert_clean,
    assert_refused,
    lp,
    read,
    renamed,
    save,
)
from tests.formats.test_pictures import png

SEEDED = settings(max_examples=200, derandomize=True, deadline=None, database=None)


@pytest.fixture
def folder(tmp_path):
    return save(tmp_path / "coin", lights=False)


def sheet(header, row):
    values = zip(NAMES, DIRECTIONS, AZIMUTH, ELEVATION, strict=True)
    rows = [
        row.format(f=f, x=x, y=y, z=z, a=a, e=e, ar=np.radians(a), er=np.radians(e)) for f, (x, y, z), a, e in values
    ]
    return "\n".join([header, *rows]) + "\n"


LP_FORMS = {
    "tabs": lp(gap="\t"),
    "tab, then spaces": lp().replace(".png ", ".png\t"),
    "many spaces": lp(gap="   "),
    "CRLF": lp().replace("\n", "\r\n"),
    "CR": lp().replace("\n", "\r"),
    "blank lines and comments": "\n# by hand, 3 May 2020\n" + lp().replace("\n", "\n \n") + "# end 1 2 3",
    "no count": lp(count=False),
    "Windows paths": lp([f"C:\\My captures 2\\coin\\{name}" for name in NAMES]),
    "quoted paths": lp([f'"../my jpegs/{name}"' for name in NAMES]),
    "other case and extension": lp([name.upper() for name in renamed(".nef")]),
    "no extension": lp(renamed("")),
    "rows in another order": lp(NAMES[::-1], DIRECTIONS[::-1]),
    "decimal commas": lp().replace(".", ",").replace(",png", ".png"),
    "not of unit length": lp(vectors=DIRECTIONS * [[1], [250], [3], [0.5], [1000]]),
    "a row repeated": lp([*NAMES, NAMES[0]], [*DIRECTIONS, DIRECTIONS[0]]),
}
CSV_FORMS = {
    "directions": sheet("file,x,y,z", "{f},{x},{y},{z}"),
    "angles": sheet("file,azimuth,elevation", "{f},{a},{e}"),
    "radians": sheet("file,azimuth (rad),elevation_rad", "{f},{ar},{er}"),
    "semicolons and decimal commas": sheet("file;x;y;z", "{f};{x};{y};{z}").replace(".", ",").replace(",png", ".png"),
    "quoted decimal commas": sheet("file,x,y,z", '{f},"{x}","{y}","{z}"').replace(".", ",").replace(",png", ".png"),
    "a title": sheet("sep=;\nCoin 12, lights;2020;5\n;;\nfile;azimuth;elevation", "{f};{a};{e}") + ";;\n",
    "case, spaces and degrees": sheet(" File Name , Azimuth (°) , ELEVATION [deg]", " {f} , {a}° , {e} º"),
    "a row of units": sheet("file,azimuth,elevation\n,deg,deg", "{f},{a},{e}"),
    "extra columns": sheet("No.,elevation,note,azimuth,Shot,", '1,{e},"new; lamp, 2",{a},{f},'),
    "typographic minus": sheet("file\tx\ty\tz", "{f}\t{x}\t{y}\t{z}").replace("-", "\u2212"),
    "spaces": sheet("# file azimuth (deg) elevation (deg)", "old scans/{f} {a} {e}"),
    "no header": sheet("", "{f},{x},{y},{z}"),
    "empty columns of another kind": sheet("file,x,y,z,azimuth,elevation", "{f},,,,{a},{e}"),
}


@pytest.mark.parametrize("form", [*LP_FORMS, *CSV_FORMS])
def test_form_gives_the_clean_capture(folder, form):
    name = "dirs.LP" if form in LP_FORMS else "Lights.csv"
    (folder / name).write_bytes((LP_FORMS | CSV_FORMS)[form].encode())
    assert_clean(capture := read(folder))
    assert capture.names == NAMES


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman"])
def test_names_with_spaces_and_accents_in_any_encoding(tmp_path, encoding):
    names = [f"pièce d'été {k}.png" for k in range(5)]
    save(tmp_path, names=[unicodedata.normalize("NFD", name) for name in names], lights=False)
    (tmp_path / "a.lp").write_bytes(lp(names[::-1], DIRECTIONS[::-1]).encode(encoding))
    assert_clean(read(tmp_path, *["another code page"] * (encoding == "mac-roman")))


def test_a_line_pasted_in_another_encoding(tmp_path):
    names = [f"é{k}.png" for k in range(5)]
    (save(tmp_path, names=names) / "dome.lp").write_bytes(lp(names).encode().replace("é".encode(), b"\xe9", 1))
    assert_clean(read(tmp_path))


def test_rtibuilder_layout(tmp_path):
    save(tmp_path / "jpeg-exports", lights=False)
    (tmp_path / "assembly-files").mkdir()
    (file := tmp_path / "assembly-files" / "coin.lp").write_text(lp([f"D:\\x\\jpeg-exports\\{n}" for n in NAMES]))
    for path in (tmp_path, tmp_path / "jpeg-exports", file):
        assert_clean(read(path))
    (tmp_path / "jpeg-exports").rename(tmp_path / "elsewhere")
    file.write_text(lp([f"../elsewhere/{name}" for name in NAMES]))
    assert_clean(read(file))


@pytest.mark.parametrize(
    "text",
    [
        lp([""] * 5),
        lp([""] * 5, count=False),
        lp([f"dome_{k}.jpg" for k in (12, 11, 10, 9, 8)], DIRECTIONS[::-1]),
        lp(["north", "east", "south", "west", "top"]),
        sheet("azimuth,elevation", "{a},{e}"),
    ],
)
def test_rows_that_name_no_photograph_are_matched_in_natural_order(folder, text):
    (folder / "template.lp").write_text(text)
    assert_clean(read(folder, "natural order, from img1.png to img11.png"))


def test_a_wrong_count_a_missing_photograph_and_an_unnamed_one(folder):
    (folder / "a.lp").write_text("7\n" + lp(NAMES[:4], DIRECTIONS[:4], count=False))
    (folder / "img2.png").unlink()
    assert_clean(read(folder, "counts 7", "img2.png, missing", "no light for img11", "in order"), kept=[0, 2, 3])


@pytest.mark.parametrize("row", ["nan nan nan", "-1.#IND -1.#IND -1.#IND", "0 0 0", "0.5 0.5 -0.1", "1 0 0", "0.3 0.2"])
@pytest.mark.parametrize("name", ["img3.png", ""])
def test_a_bad_row_leaves_its_photograph_out(folder, row, name):
    lines = lp(NAMES if name else [""] * 5).split("\n")
    lines[3] = f"{name} {row}"
    (folder / "a.lp").write_text("\n".join(lines))
    assert_clean(read(folder, *["natural order"] * (not name), "horizon for img3.png"), kept=[0, 1, 3, 4])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lp([""] * 4, DIRECTIONS[:4]), ["4 lights for 5 photographs", "--lights"]),
        (lp([""] * 6, [*DIRECTIONS, DIRECTIONS[0]]), ["6 lights for 5 photographs", "--lights"]),
        (lp(vectors=-DIRECTIONS), ["below the horizon"]),
        (lp([*NAMES, NAMES[0]], [*DIRECTIONS, DIRECTIONS[1]]), ["img1.png has rows that disagree"]),
        (sheet("file,x,y,z", "{f},{x},{y},{z}").replace(".", ",").replace(",png", ".png"), ["line 2", "7 cells"]),
        (sheet("file,azimuth,zenith", "{f},{a},{e}"), ["azimuth,elevation", "zenith"]),
        (sheet("", "{f},{a},{e}"), ["no header"]),
        (sheet("", "{f} 1 {x} {y} {z}"), ["more than three numbers"]),
        (sheet("file,x,y,z,x", "{f},{x},{y},{z},1"), ["2 columns named x"]),
        (sheet("shot,theta,phi,r", "{f},{a},{e},300"), ["line 1", "must be named"]),
        ("file,x,y,z\n", ["no rows"]),
        ("\n", ["is empty"]),
        ("PK\x03\x04", ["save it as CSV"]),
    ],
)
def test_refusals(folder, text, words):
    (folder / "lights.csv").write_text(text)
    assert_refused(folder, "lights.csv", *words)


def test_no_light_file_and_two(folder):
    assert read_capture(folder).lights is None
    (folder / "a.lp").write_text(lp())
    (folder / "lights.csv").write_text(CSV_FORMS["angles"])
    assert_clean(read(folder))
    (folder / "a.lp").write_text(lp(vectors=DIRECTIONS * [1, -1, 1]))
    assert_refused(folder, "a.lp", "lights.csv", "disagree", "--lights")
    assert_clean(read(folder, lights=folder / "lights.csv"))
    (folder / "a.lp").write_text("")
    assert_clean(read(folder, "lights.csv is used instead"))


def xyz(vectors):
    return [dict(zip("xyz", vector, strict=True)) for vector in np.asarray(vectors).tolist()]


def test_dome(folder):
    dome = {"lightConfiguration": "directional", "directions": xyz(DIRECTIONS), "positions3d": xyz(0 * DIRECTIONS)}
    (folder / "lab.dome").write_text(json.dumps(dome))
    assert_clean(read(folder, "natural order"))
    (folder / "lab.dome").write_text(json.dumps({"positions3d": xyz(300 * DIRECTIONS)}))
    capture = read(folder, "natural order", pixel_size="20um")
    assert capture.lights.near
    np.testing.assert_allclose(capture.lights.vectors, 300_000 * DIRECTIONS)
    assert not read(folder, "natural order", "taken as distant").lights.near


@pytest.mark.parametrize("listed", [[0, 2, 3, 4], [0, 1, 2, 3, 4]])
def test_relight_project(folder, listed):
    project = {
        "folder": "coin",
        "pixelSize": 0.05,
        "images": [{"filename": name, "skip": name == "img2.png"} for name in NAMES],
        "dome": {"directions": xyz(DIRECTIONS[listed])},
        "crop": {"left": 5, "top": 2, "width": 30, "height": 10},
    }
    (file := folder.parent / "coin.relight").write_text(json.dumps(project))
    assert_clean(capture := read(file), kept=[0, 2, 3, 4], images=LINEAR[:, 2:12, 5:35])
    assert capture.camera == Camera(0.05, "mm", centre=(9.5, 14.5))


def test_diligent(tmp_path):
    strengths = np.random.default_rng(0).uniform(0.5, 1, (5, 3))
    frames = np.uint16(np.round(65535 * LINEAR[..., None] * strengths[:, None, None]))
    save(tmp_path, frames, write=png(), lights=False)
    png()(tmp_path / "mask.png", BYTES[0])
    (tmp_path / "filenames.txt").write_text("\n".join(NAMES[::-1]))
    np.savetxt(tmp_path / "light_directions.txt", DIRECTIONS[::-1])
    np.savetxt(tmp_path / "light_intensities.txt", strengths[::-1])
    assert_clean(read(tmp_path), images=LINEAR * strengths.min())
    np.savetxt(tmp_path / "light_intensities.txt", strengths[1:])
    assert_refused(tmp_path, "light_intensities.txt", "5 rows")


@pytest.mark.parametrize("near", [False, True])
def test_written_lights_are_read_back(tmp_path, near):
    names = ["=1+1.png", "-5, 'left'.png", '@"é".png', "'+x.png", "#4.png"]
    write_lights(tmp_path / "lights.csv", lights := Lights(70 * DIRECTIONS, near), names)
    matched = read_lights(tmp_path / "lights.csv", names[::-1])
    assert (matched.names, matched.lights.near) == (tuple(names[::-1]), near)
    np.testing.assert_allclose(matched.lights.vectors, lights.vectors[::-1], rtol=1e-12)
    assert read_lights(tmp_path / "lights.csv").names == tuple(names)


@pytest.mark.parametrize("name", ["lights.csv", "lights.lp"])
def test_a_light_that_was_not_found_is_written_as_such(tmp_path, name):
    write_lights(tmp_path / name, np.where([[0], [1], [0], [0], [0]], np.nan, DIRECTIONS), NAMES)
    with pytest.warns(InputWarning, match="img2.png"):
        assert read_lights(tmp_path / name, NAMES).indices == (0, 2, 3, 4)


@pytest.mark.parametrize("header", ["pos_x (cm),pos_y (cm),pos_z (m)", "x_cm,y_cm,z_m"])
def test_positions_are_turned_into_the_cameras_unit(tmp_path, header):
    (tmp_path / "lights.csv").write_text(f"{header}\n1,2,3\n")
    matched = read_lights(tmp_path / "lights.csv", camera=Camera(0.1, "mm"))
    assert matched.names == ("light01.png",)
    np.testing.assert_allclose(matched.lights.vectors, [[10, 20, 3000]])


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("lights")


@SEEDED
@given(st.data())
def test_random_ordinary_forms_are_read_back(scratch, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    stems = data.draw(st.lists(st.text("abé019_ ,;()-", max_size=6).map(str.lstrip), min_size=1, max_size=5))
    names = [f"{stem}x{k}.jpg" for k, stem in enumerate(stems)]
    coordinate = st.floats(-400, 400).map(lambda value: round(value, 4))
    vectors = [[data.draw(coordinate), data.draw(coordinate), data.draw(st.integers(1, 999)) / 8] for _ in names]
    form, mark, ending = pick("{:.4f}", "{:.8e}", "{:+.5f}"), pick(".", ","), pick("\n", "\r\n", "\r", "\n\n")
    rows = [[name, *(form.format(v).replace(".", mark) for v in row)] for name, row in zip(names, vectors, strict=True)]
    rows = data.draw(st.permutations(rows))
    if pick("lp", "csv") == "lp":
        gap = pick(" ", "\t", "  ")
        text = ending.join([*pick([], [str(len(rows))]), *(gap.join(row) for row in rows)])
    else:
        order, stream = data.draw(st.permutations(range(4))), io.StringIO()
        quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
        header = [pick(str.lower, str.upper, " {} ".format)(word) for word in ("file", "x", "y", "z")]
        writer = csv.writer(stream, delimiter=pick(",", ";", "\t"), quoting=quoting, lineterminator=ending)
        writer.writerows([*pick([], [["Lights of 3 May"]]), *([row[k] for k in order] for row in [header, *rows])])
        text = stream.getvalue()
    (scratch / "lights.txt").write_bytes(text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))
    matched = read_lights(scratch / "lights.txt", names)
    assert not matched.warnings
    np.testing.assert_allclose(matched.rows.vectors[list(matched.row_indices)], vectors)


WHOLE = [*LP_FORMS.values(), *CSV_FORMS.values()]
PROJECT = json.dumps({"images": [{"filename": n} for n in NAMES], "dome": {"directions": xyz(DIRECTIONS.round(1))}})


@SEEDED
@given(st.sampled_from([*WHOLE, "", *[PROJECT] * 9]), st.integers(0, 400), st.binary(max_size=40), st.booleans())
def test_random_bytes_and_truncation_give_lights_or_our_own_error(scratch, text, place, junk, cut):
    file = scratch / ("a.relight" if text == PROJECT else "a.lp")
    file.write_bytes(text.encode()[:place] + junk + (b"" if cut else text.encode()[place:]))
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        assert (read_lights(file, NAMES).lights.vectors[:, 2] > 0).all()


@pytest.mark.parametrize("suffix", [".lp", ".csv"])
def test_written_names_that_look_like_comments_keep_their_lights(tmp_path, suffix):
    names = ["# a.png", "#b c.png", "% d.png", "!e f.png", "#1.png", "sep=g h.png"]
    lights = Lights.from_angles(np.arange(6) * 60, np.full(6, 30))
    write_lights(tmp_path / f"lights{suffix}", lights, names)
    with warnings.catch_warnings(action="error"):
        read = read_lights(tmp_path / f"lights{suffix}", names[::-1]).lights
    np.testing.assert_allclose(read.directions, lights.directions[::-1], atol=1e-8)
