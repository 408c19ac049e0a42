import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_shapesmooth import Camera, InputError, Lights, Masks
from napari_shapesmooth.common.settings import Settings
from napari_shapesmooth.geometry.frame import Frame
from napari_shapesmooth.shadows.boundaries import Boundaries, find_boundaries, photograph_boundaries

SHAPE = (60, 80)
EVERY_LINE = Settings(lines=10_000)


def frame_of(azimuth, elevation=30, shape=SHAPE):
    return Frame.build(shape, Lights.from_angles(azimuth, elevation), Camera(0.5, "mm"))


def trace(lit, frame, confidence=255, options=EVERY_LINE):
    return photograph_boundaries(np.uint8(np.rint(lit)), np.broadcast_to(confidence, lit.shape), frame, 0, options)


def band(begin, end, softness=1):
    """Shadow between two columns. With a softness of 1, each pixel holds its lit area."""
    outside = np.abs(np.arange(SHAPE[1]) - (begin + end) / 2) - (end - begin) / 2
    return np.tile(255 * np.clip(0.5 + outside / softness, 0, 1), (SHAPE[0], 1))


@pytest.mark.parametrize("softness", [1, 2, 6])
def test_edges_are_found_to_a_fraction_of_a_pixel(softness):
    found = trace(band(20.3, 41.85, softness), frame_of(180))
    assert sorted(found.starts[:, 0]) == pytest.approx(range(SHAPE[0]))
    assert found.starts[:, 1] == pytest.approx(20.3, abs=0.02)  # masks have 8 bits
    assert found.ends[:, 1] == pytest.approx(41.85, abs=0.02)


@settings(deadline=None, derandomize=True, max_examples=40)
@given(st.floats(0, 360))
def test_a_round_shadow_is_crossed_away_from_the_lamp_at_any_azimuth(azimuth):
    centre = np.array([27.4, 44.2])
    radii = np.hypot(*(np.indices(SHAPE) - centre[:, None, None]))
    found = trace(255 * np.clip(0.5 + radii - 18, 0, 1), frame_of(azimuth))
    runs = found.ends - found.starts
    long = np.hypot(*runs.T) > 10
    assert long.sum() >= 33
    misses = np.abs(np.hypot(*(found.points - centre).T) - 18)
    assert misses.mean() < 0.07 and misses.max() < 0.25  # on a diagonal, samples are 1.4 pixels apart
    away = np.array([np.sin(np.radians(azimuth)), -np.cos(np.radians(azimuth))])
    assert runs[long] @ away == pytest.approx(np.hypot(*runs[long].T))
    assert found.gradients(frame_of(azimuth))[0] @ away == pytest.approx(1)


@settings(deadline=None, derandomize=True, max_examples=40)
@given(st.lists(st.sampled_from("#. "), min_size=2, max_size=30))
def test_shadows_match_a_plain_scan(cells):
    row = "".join(cells)  # shadow, light and ignored
    expected = []
    for i in (i for i, cell in enumerate(row) if cell == "#" and row[i - 1 : i] != "#"):
        j = len(row) - len(row[i:].lstrip("#"))
        tips = [i - 0.5 if row[i - 1 : i] == "." else np.nan, j - 0.5 if row[j : j + 1] == "." else np.nan]
        expected += [tips] if np.isfinite(tips).any() else []
    lit, confidence = (np.array([[255 * (cell != blank) for cell in row]] * 2) for blank in "# ")
    found = trace(lit, frame_of(180, shape=lit.shape), confidence)
    tips = np.column_stack([found.starts[:, 1], found.ends[:, 1]])
    np.testing.assert_allclose(tips, np.reshape(expected * 2, (-1, 2)), atol=1e-5)


def test_weights_are_the_confidence_in_the_shadow():
    confidence = np.where(np.arange(SHAPE[1]) < 30, 255, 51)
    assert trace(band(19.5, 39.5), frame_of(0), confidence).weights == pytest.approx(0.6)


@pytest.mark.parametrize("sampling", ["adaptive", "even"])
def test_lines_are_as_many_as_asked_and_a_pixel_apart(sampling):
    for lines, expected in [(2, 2), (45, 45), (500, 60)]:
        rows = trace(band(20, 40), frame_of(0), options=Settings(lines=lines, sampling=sampling)).starts[:, 0]
        assert len(rows) == len(set(np.rint(rows))) == expected


def test_adaptive_lines_gather_where_the_shadow_is_ragged():
    ends = np.where(np.arange(1000) < 250, np.random.default_rng(0).uniform(30, 70, 1000), 50)
    lit = 255 * ((np.arange(80) < 10) | (np.arange(80) > ends[:, None]))
    found = trace(lit, frame_of(180, shape=lit.shape), options=Settings(lines=128))
    assert np.mean(found.starts[:, 0] < 250) > 0.45  # even lines would give a quarter


def test_an_overhead_lamp_and_a_shadowless_or_all_dark_mask_give_no_boundaries():
    masks = Masks.of(np.array([band(20, 40) < 128, np.zeros(SHAPE, bool), np.ones(SHAPE, bool)]))
    frame = frame_of([0, 10, 20], [90, 30, 30])
    found = find_boundaries(masks, frame, Settings())
    columns = found.table(frame, ("a", "b", "c"), "mm", np.zeros(SHAPE))
    assert {len(column) for column in columns.values()} == {0}
    assert len(Boundaries.from_table(frame, ("a", "b", "c"), columns)) == 0


@pytest.mark.parametrize("distance", [None, 90.0])
@pytest.mark.parametrize("near", [False, True])
def test_the_table_gives_the_ray_in_space(near, distance):
    lamp, top, size = np.array([70.0, 45.0, 40.0]), np.array([6.0, 3.0, 5.0]), 0.5
    ray = lamp - near * top
    foot = top - ray * 4 / ray[2]

    def seen_at(point):
        return point[:2] / (1 - point[2] / distance if distance else 1)

    frame = Frame.build(SHAPE, Lights([lamp], near), Camera(size, "mm", distance))
    start, end = (np.array([[29.5 - y / size, 39.5 + x / size]]) for x, y in map(seen_at, (top, foot)))
    table = Boundaries(np.array([0]), start, end, np.ones(1)).table(frame, ("a.png",), "mm", np.full(SHAPE, 5.0))
    run = np.hypot(*(top - foot)[:2])
    assert table.pop("photograph") == ["a.png"]
    assert list(table)[4:7] == ["length_mm", "slope_mm_per_mm", "drop_mm"]
    assert np.concatenate(list(table.values())) == pytest.approx([*seen_at(top), *seen_at(foot), run, 4 / run, 4, 1])


def test_the_table_is_read_back_from_numbers_or_text():
    frame, names = frame_of([0, 200]), ("a.png", "b.png")
    found = find_boundaries(Masks.of(np.array([band(-5, 30) < 128, band(20, 45) < 128])), frame, Settings())
    table = found.table(frame, names, "mm")
    assert np.isnan(table["drop_mm"][found.photographs == 0]).all()
    assert table["slope_mm_per_mm"][found.photographs == 0] == pytest.approx(np.tan(np.radians(30)))
    text = {name: [str(cell).replace("nan", "") for cell in cells] for name, cells in table.items()}
    for columns in (table, text):
        back = Boundaries.from_table(frame, names, columns)
        for name in ("photographs", "starts", "ends", "weights"):
            np.testing.assert_allclose(getattr(back, name), getattr(found, name), atol=1e-9)
    for spoiled, message in [({"photograph": ["c.png"]}, "c.png"), ({"weight": ["heavy"]}, "weight must hold")]:
        with pytest.raises(InputError, match=message):
            Boundaries.from_table(frame, names, text | spoiled)
    with pytest.raises(InputError, match="no column photograph"):
        Boundaries.from_table(frame, names, {})


def test_density_contours_lie_round_the_boundary_points_in_rows_and_columns():
    lit = np.full(SHAPE, 255)
    lit[5:15, 50:70] = 0
    (line,) = trace(lit, frame_of(30)).contours([0.9], "orthant")[0.9]
    assert [*line.min(axis=0), *line.max(axis=0)] == pytest.approx([4.5, 49.5, 14.5, 69.5], abs=1)
    assert trace(band(-5, 30), frame_of(0)).contours() == {}


def test_density_contours_of_a_rim_are_round():
    turns = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    outward, center = np.column_stack([np.cos(turns), np.sin(turns)]), np.array([30, 50])
    rim = Boundaries(np.zeros(400, int), center + 20 * outward, center + 21 * outward, np.ones(400))
    for mass, (line,) in rim.contours().items():  # The likeliest density is level across the disc.
        assert np.hypot(*(line - center).T) == pytest.approx(21 * np.sqrt(mass), rel=0.01)


def test_two_objects_that_lie_apart_get_their_own_density_contours():
    starts = np.random.default_rng(0).normal(size=(200, 2)) * 3 + np.repeat([[30, 20], [30, 80]], 100, axis=0)
    lines = Boundaries(np.zeros(200, int), starts, starts + 1, np.ones(200)).contours()[0.9]
    assert sorted(line[:, 1].mean() for line in lines) == pytest.approx([20.5, 80.5], abs=1.5)
