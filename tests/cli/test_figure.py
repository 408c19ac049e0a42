import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from napari_shapesmooth.analysis.drawings import Drawing
from napari_shapesmooth.analysis.figure import draw_figure

NAME = "<b>$x_1$ & é\x07"
SAVED = [["line", [[14, 4], [14, 60]], NAME], ["rectangle", [[2, 30], [2, 60], [27, 60], [27, 30]]]]


@pytest.fixture
def folder(tiny_result, tmp_path):
    report = tiny_result.report | {"workbench": {"measurements": SAVED, "ground": []}}
    colour = np.full((48, 64, 3), (200, 30, 30), np.uint8)
    return replace(tiny_result, report=report, colour=colour).save(tmp_path / "result")


def test_an_svg_has_the_saved_drawings_with_their_names_as_text(shapesmooth, folder, tmp_path):
    assert shapesmooth("figure", folder, "--out", tmp_path / "a.svg", "--profile", "0,5,40,5").status == 0
    texts = ["".join(text.itertext()) for text in ElementTree.parse(tmp_path / "a.svg").findall(".//{*}text")]
    assert {"Height (mm)", "0.5 mm", "<b>$x_1$ & é: 2.8 mm long", "3: 2 mm long"} <= set(texts)
    assert any(re.fullmatch(r"2: step 0\.\d+ ± .* mm, volume .* ± .* mm³.*", text) for text in texts)


def test_a_pdf_and_a_png_in_colour(shapesmooth, folder, tmp_path):
    for name, view in [("a.PDF", "sky-view"), ("a.png", "lamp")]:
        assert shapesmooth("figure", folder, "--out", tmp_path / name, "--view", view).status == 0
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")
    red, green, _ = np.array(Image.open(tmp_path / "a.png").convert("RGB"), int).T
    assert (red > 3 * green).mean() > 0.3


def test_the_scale_bar_and_the_band_are_true(tiny_result):
    surface = replace(tiny_result.height_map, uncertainty=np.full((48, 64), 0.03))
    figure = draw_figure(surface, [Drawing("line", np.array([[14, 4], [14, 60]]))], "height", (0, 45), "")
    (bar,) = figure.findobj(lambda artist: artist.get_gid() == "scale-bar")
    ten_pixels = np.ptp(figure.axes[0].transData.transform([[0, 0], [10, 0]])[:, 0])
    assert np.ptp(bar.get_transform().transform(bar.get_xydata())[:, 0]) == pytest.approx(ten_pixels)
    (plot,) = [axes for axes in figure.axes if axes.get_xlabel()]
    band = plot.collections[0].get_paths()[0].vertices
    assert band[band[:, 1].argmax()] == pytest.approx([2, tiny_result.height[14, 44] + 0.03])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--out", "a.jpg"], "a.jpg: .*must end in"),
        (["--out", "result/preview.png"], "preview.png: .*--overwrite"),
        (["--out", "a.png", "--profile", "90,0,90,50"], "off the surface"),
        (["--out", "a.png", "--profile", "0,0,1e12,50"], "off the surface"),
        (["--out", "a.png", "--lamp", "0,-5"], "elevation"),
    ],
)
def test_refusals_write_nothing(shapesmooth, folder, tmp_path, monkeypatch, snapshot, words, cause):
    monkeypatch.chdir(tmp_path)
    before, run = snapshot(tmp_path), shapesmooth("figure", folder, *words)
    assert run.status == 2 and re.search(cause, run.err)
    assert snapshot(tmp_path) == before
