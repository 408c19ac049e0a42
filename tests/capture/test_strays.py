"""Pictures that are not the data: beside the photographs, or in the same file."""

import errno

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import napari_shapesmooth as ss
from napari_shapesmooth.analysis.figure import write_figure
from napari_shapesmooth.capture.folders import is_capture
from napari_shapesmooth.formats.pictures.header import decoding
from napari_shapesmooth.formats.png import write_png
from napari_shapesmooth.geometry.height_map import HeightMap
from tests.capture.clean import BYTES, LINEAR, NAMES, WORDS, assert_clean, assert_refused, lp, read, renamed, save


@pytest.mark.parametrize("template", [False, True])
def test_our_own_output_is_no_photograph_whatever_its_name(tmp_path, template):
    save(tmp_path, np.float32(LINEAR), renamed(".tif"), tifffile.imwrite, lights=False)
    ss.export_height(tmp_path / "img4.tif", LINEAR[0], ss.Camera(1, "mm"))
    write_png(tmp_path / "img5.png", [BYTES[0]])
    write_figure(tmp_path / "img6.png", HeightMap(LINEAR[0], ss.Camera()))
    if template:
        (tmp_path / "dome.lp").write_text(lp([""] * 5))
    assert read(tmp_path, *["in natural order"] * template).names == tuple(renamed(".tif"))
    assert is_capture(tmp_path)


@pytest.mark.parametrize(
    "odd", [np.ones((50, 70), np.uint8), np.ones((24, 40), np.float32), np.ones((6, 24, 40), np.uint8)]
)
def test_an_odd_picture_is_left_out_unless_the_light_file_wants_it(tmp_path, odd):
    tifffile.imwrite(save(tmp_path, lights=False) / "label.tif", odd)
    assert read(tmp_path, "label.tif is unlike").names == NAMES
    (tmp_path / "dome.lp").write_text(lp([""] * 5))
    assert_clean(read(tmp_path, "in natural order", "label.tif is unlike"))
    if odd.shape != (24, 40):
        for names in ([*NAMES, "label.tif"], [""] * 6):
            (tmp_path / "dome.lp").write_text(lp(names, np.ones((6, 3))))
            assert_refused(tmp_path, "label.tif")


def test_a_cover_picture_hides_neither_a_stack_nor_a_folder_of_photographs(tmp_path):
    Image.new("L", (9, 9), 99).save(tmp_path / "ruler.jpg")
    tifffile.imwrite(tmp_path / "stack.tif", WORDS)
    np.testing.assert_allclose(read(tmp_path, "ruler.jpg is unlike").images, LINEAR, atol=1e-4)
    (tmp_path / "stack.tif").unlink()
    save(tmp_path / "day1", lights=False)
    read(tmp_path, "not those in day1")
    (tmp_path / "day1").rename(tmp_path / "photos")
    assert read(tmp_path).names == NAMES


def shown(words, step=1):
    return np.dstack([np.uint8(words[::step, ::step] >> 8)] * 3)


PAGES = {
    "a copy for display first": lambda one: [shown(one), one],
    "a taller copy last": lambda one: [one, np.pad(shown(one), ((0, 6), (0, 0), (0, 0)))],
    "previews first": lambda one: [shown(one, 4), shown(one, 4), one],
    "a pyramid": lambda one: [one, one[::2, ::2], one[::4, ::4]],
    "an overlay": lambda one: [one > 9000, one],
}


def write_pages(path, pages):
    with tifffile.TiffWriter(path) as tiff:
        for page in pages:
            tiff.write(page, metadata=None)


@pytest.mark.parametrize("form", PAGES)
def test_the_data_is_found_among_a_files_pages(tmp_path, form):
    folder = save(tmp_path / "files", WORDS, renamed(".tif"), lambda path, one: write_pages(path, PAGES[form](one)))
    assert_clean(read(folder), tolerance=1e-4)
    write_pages(tmp_path / "stack.tif", [page for one in WORDS for page in PAGES[form](one)])
    np.testing.assert_allclose(read(tmp_path / "stack.tif").images, LINEAR, atol=1e-4)


@pytest.mark.parametrize("overview", [np.ones((6, 10), np.uint16), np.ones((90, 120), np.uint16)])
def test_a_stack_with_one_overview(tmp_path, overview):
    write_pages(tmp_path / "stack.tif", [overview, *WORDS])
    np.testing.assert_allclose(read(tmp_path).images, LINEAR, atol=1e-4)


def test_of_two_pages_alike_the_first_is_read_with_a_warning(tmp_path):
    save(tmp_path, WORDS, renamed(".tif"), lambda path, one: write_pages(path, [one, one // 2]))
    assert_clean(read(tmp_path, "of which page 1"), tolerance=1e-4)


@pytest.mark.parametrize(
    "other",
    [lambda one: WORDS[0][::-1], lambda one: np.float32(WORDS[0][::-1]), lambda one: np.float32(one[::-1])],
    ids=["a fixed picture", "a fixed height", "a changing height"],
)
def test_the_photograph_is_the_page_that_follows_the_lamp(tmp_path, other):
    save(tmp_path, WORDS, renamed(".tif"), lambda path, one: write_pages(path, [other(one), one]))
    assert_clean(read(tmp_path, "of which page 2"), tolerance=1e-4)


def test_a_picture_under_its_preview_is_found(tmp_path):
    def write(path, one):
        with tifffile.TiffWriter(path) as tiff:
            tiff.write(shown(one, 4), subfiletype=1, subifds=1, metadata=None)
            tiff.write(one, metadata=None)

    assert_clean(read(save(tmp_path, WORDS, renamed(".tif"), write)), tolerance=1e-4)


@pytest.mark.parametrize("follows_the_lamp", [False, True], ids=["an overview", "the photograph"])
def test_a_larger_page_is_read_only_if_it_follows_the_lamp(tmp_path, follows_the_lamp):
    def write(path, one):
        larger = one if follows_the_lamp else WORDS[0][::-1]
        write_pages(path, [larger.repeat(10, 0).repeat(10, 1), one.repeat(5, 0).repeat(5, 1)])

    save(tmp_path, WORDS, renamed(".tif"), write)
    capture = read(tmp_path) if follows_the_lamp else read(tmp_path, "of which page 2")
    step = 10 if follows_the_lamp else 5
    np.testing.assert_allclose(np.asarray(capture.images)[:, ::step, ::step], LINEAR, atol=1e-4)


@pytest.mark.parametrize(("mark", "tags"), [(-9999, []), (3.4e38, []), (-5, [(42113, "s", 0, "-5", True)])])
def test_a_floats_mark_of_no_data_is_black_and_sets_no_scale(tmp_path, mark, tags):
    frames = np.float32(LINEAR)
    frames[:, :3] = mark
    save(tmp_path, frames, renamed(".tif"), lambda path, one: tifffile.imwrite(path, one, extratags=tags))
    assert_clean(read(tmp_path), images=np.where(np.arange(24)[:, None] < 3, 0, LINEAR))


def unknown_compression(path):
    tifffile.imwrite(path, BYTES[0])
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages.first.tags["Compression"].overwrite(34661)


def jpeg_xl_dng(path):
    pytest.importorskip("rawpy")
    tags = [(50706, 1, 4, (1, 7, 0, 0)), (271, 2, 0, "Maker"), (272, 2, 0, "Phone")]
    options = {"photometric": 34892, "planarconfig": "contig", "compression": 52546, "tile": (48, 64)}
    tifffile.imwrite(path, np.full((48, 64, 3), 9000, np.uint16), extratags=tags, **options)


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("a.tif", unknown_compression, "JBIG"),
        ("a.dng", jpeg_xl_dng, "JPEG XL"),
        ("a.jpg", lambda path: path.write_bytes(imagecodecs.jpeg8_encode(WORDS[0] >> 4, bitspersample=12)), "12-bit"),
        ("a.jpg", lambda path: Image.fromarray(BYTES[0]).save(path, "webp"), "WebP"),
        ("a.heic", lambda path: path.write_bytes(imagecodecs.jpegxl_encode(BYTES[0])), "JPEG XL"),
        ("a.jpg", lambda path: path.write_bytes(imagecodecs.jpegls_encode(BYTES[0])), "JPEG-LS"),
        ("a.png", lambda path: path.write_bytes(imagecodecs.apng_encode(BYTES)), "animated PNG of 5"),
        ("a.tif", lambda path: Image.fromarray(BYTES[0]).save(path, "ppm"), "Netpbm"),
        ("a.jpg", lambda path: path.write_text("<!DOCTYPE html><title>Sign in</title>"), "web page"),
        ("a.png", lambda path: path.write_text("version https://git-lfs.github.com/spec/v1\n"), "Git LFS"),
    ],
)
def test_a_whole_file_that_is_not_read_is_not_called_damaged(tmp_path, name, write, cause):
    write(tmp_path / name)
    with pytest.raises(ss.InputError, match=cause) as refusal:
        ss.read_capture(tmp_path / name).images[0]
    assert "damaged" not in str(refusal.value).removeprefix(str(tmp_path))


def test_a_png_with_a_long_history_is_read(tmp_path):
    (notes := PngImagePlugin.PngInfo()).add_itxt("XML:com.adobe.xmp", "history " * 400_000, zip=True)
    assert_clean(read(save(tmp_path, write=lambda path, one: Image.fromarray(one).save(path, pnginfo=notes))))


@pytest.mark.parametrize(
    ("error", "kind", "cause"),
    [
        (RuntimeError("Memory allocation error: Unspecified"), MemoryError, "too little memory"),
        (RuntimeError("Insufficient memory (case 4)"), MemoryError, "too little memory"),
        (OSError(errno.EIO, "Input/output error"), ss.InputError, "cannot be read"),
        (RuntimeError("Error while loading plugin: No decoding plugin installed"), ss.InputError, "not supported"),
    ],
)
def test_a_decoders_own_trouble_is_not_blamed_on_the_file(error, kind, cause):
    with pytest.raises(kind, match=f"a.heic: .*{cause}"), decoding("a.heic"):
        raise error
