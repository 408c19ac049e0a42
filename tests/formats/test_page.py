"""The page in a real browser, with no network."""

import io
import shutil
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

import napari_shapesmooth as ss
from napari_shapesmooth.analysis.virtual_lamp import GLINTING_LAMP, VirtualLamp

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
NAME = "<img src=x onerror=alert(1)> $data & <!--é"
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=[*FLAGS, "--enable-unsafe-swiftshader"])


@pytest.fixture
def page_file(tiny_result, tmp_path):
    """A post 0.4 mm high in the middle of a floor that is red in its upper half, with a hole at the lower left."""
    rows, columns = np.indices((48, 64))
    post = np.float32(0.4 * (np.hypot(rows - 23.5, columns - 31.5) < 5))
    colour = np.where(rows[..., None] < 12, np.uint8([220, 40, 40]), np.uint8(200))
    report = {"inputs": {"capture": str(tmp_path / NAME)}}
    result = replace(tiny_result, height=post, colour=colour, measured=(rows < 36) | (columns > 16), report=report)
    return result.save(tmp_path / "result", export="html") / "height.html"


@contextmanager
def opened(browser, path, webgl=True):
    """The page, which must ask for no other file and raise no error."""
    with browser.new_context(offline=True, viewport={"width": 660, "height": 600}) as context:
        page, trouble = context.new_page(), []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("request", lambda request: request.url.startswith((path.as_uri(), "data:")) or trouble.append(request))
        if not webgl:
            page.add_init_script("""const get = HTMLCanvasElement.prototype.getContext;
                HTMLCanvasElement.prototype.getContext = function (kind) { return kind == "2d" ? get.call(this, kind) : null }""")  # noqa: E501
        page.goto(path.as_uri())
        page.wait_for_selector("#view[data-frames]")
        yield page
        assert not trouble


def look(page):
    """The colour on the screen at each of the surface's pixels, seen from above."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    screen = np.array(Image.open(io.BytesIO(page.locator("#view").screenshot())).convert("RGB"), int)
    zoom = 0.9 * screen.shape[1] / 64
    rows, columns = (
        (np.arange(count) - (count - 1) / 2) * zoom + side / 2
        for count, side in zip((48, 64), screen.shape, strict=False)
    )
    return screen[np.ix_(rows.astype(int), columns.astype(int))]


def drag(page, target, start, end):
    box = page.locator(target).bounding_box()
    for (x, y), press in [(start, page.mouse.down), (end, page.mouse.up)]:
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
        press()


@pytest.mark.parametrize("linear", [False, True])
def test_metal_shines_as_it_does_under_the_virtual_lamp(browser, tiny_result, tmp_path, linear):
    rows, columns = np.indices((48, 64))
    waves = np.float32(tiny_result.camera.pixel_size * (2 * np.sin(rows / 6) + 2 * np.cos(columns / 7)))
    finish = {"colour": np.full((48, 64, 3), [150, 120, 60], np.uint8), "gloss": np.full((6, 8, 3), 120, np.uint8)}
    report = {"resolved": {"srgb_decoding_undone": linear}}
    result = replace(tiny_result, height=waves, measured=None, report=report, **finish)
    with opened(browser, result.save(tmp_path / "result", export="html") / "height.html") as page:
        shown = look(page)
    expected = VirtualLamp(result.height_map).render(*GLINTING_LAMP)[..., :3]
    assert np.abs(shown - expected)[1:-1, 1:-1].mean() < 4 < expected[..., 0].std() / 8


@pytest.mark.parametrize("webgl", [True, False])
def test_the_shadow_follows_the_lamp(browser, page_file, webgl):
    with opened(browser, page_file, webgl) as page:
        assert ("no WebGL" in page.inner_text("#help")) != webgl
        assert page.title() == page.inner_text("h1") == NAME
        drag(page, "#dome", (0.5, 0.5), (0.5 + 1 / 3, 0.5))  # to the right, 30 degrees up
        seen = look(page)
        assert seen[5, 30, 0] > 3 * seen[5, 30, 1] and seen[44, 5].tolist() == [0x1D, 0x20, 0x25]
        # The post is 8 pixels high, so its shadow is 8 / tan(30 degrees) long, from column 27.
        assert np.flatnonzero(seen[23, 1:, 1] < 110)[0] + 1 == pytest.approx(27 - 13.9, abs=1.5)
        assert seen[23, 42, 1] > 150
        drag(page, "#dome", (0.5, 0.5), (0.5, 0.1))
        seen = look(page)
        assert seen[23, 20, 1] > 2 * seen[34, 31, 1]
        page.uncheck("#colour")
        assert np.ptp(look(page)[5, 30]) < 20


def test_the_object_turns_and_the_scale_bar_is_true(browser, page_file):
    with opened(browser, page_file) as page:
        per_mm = 0.9 * page.locator("#view").bounding_box()["width"] / 3.2
        length, unit = page.inner_text("#length").split()
        assert (page.locator("#bar").bounding_box()["width"], unit) == (
            pytest.approx(float(length) * per_mm, abs=1),
            "mm",
        )
        before = look(page)
        drag(page, "#view", (0.2, 0.5), (0.2 + 209 / 400, 0.5))  # 60 degrees, which halves the width
        assert (look(page)[5, :, 0] > 100).sum() == pytest.approx(32, abs=2)
        page.click("#reset")
        assert (look(page) == before).all()


def test_a_plain_strip_opens(browser, tmp_path):
    ss.export_height(tmp_path / "strip.html", np.zeros((3, 9000)), ss.Camera())
    with opened(browser, tmp_path / "strip.html") as page:
        assert page.is_disabled("#colour") and "9000" in page.inner_text("aside")


def test_two_fingers_zoom_and_a_lost_context_is_drawn_again(browser, page_file):
    def pixels_per_mm():
        look(page)
        return page.locator("#bar").bounding_box()["width"] / float(page.inner_text("#length").split()[0])

    with opened(browser, page_file) as page:
        before = look(page)
        page.evaluate("""async () => {
            const view = document.getElementById("view");
            const control = view.getContext("webgl2").getExtension("WEBGL_lose_context");
            const after = (name) => new Promise((done) => view.addEventListener(name, () => setTimeout(done)));
            await Promise.all([after("webglcontextlost"), control.loseContext()]);
            await Promise.race([after("webglcontextrestored"), new Promise((done) => setTimeout(done, 9000, control.restoreContext()))]);
        }""")  # noqa: E501
        assert (look(page) == before).all()

        usual, screen = pixels_per_mm(), page.context.new_cdp_session(page)
        for kind, reach in [("touchStart", 40), ("touchMove", 60), ("touchMove", 80)]:
            fingers = [{"x": 200 + side * reach, "y": 300, "id": 1 + side} for side in (-1, 1)]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        assert pixels_per_mm() == pytest.approx(2 * usual, rel=0.02)
