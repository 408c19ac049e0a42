"""The four steps, against scikit-image, closed forms and a rendered truth."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from skimage import filters

import napari_shapesmooth as ss
from napari_shapesmooth.shadows.boundaries import Boundaries
from napari_shapesmooth.shadows.threshold import METHODS


def two_tones(light=1.0):
    shadow = np.zeros((1, 40, 90), bool)
    shadow[0, 10:20, 8:16] = shadow[0, 22:32, 70:80] = True
    noise = 1 + 0.03 * np.random.default_rng(0).standard_normal(shadow.shape)
    return np.float32(np.where(shadow, 0.15, 0.8) * light * noise), shadow


@pytest.mark.parametrize("method", [method for method in METHODS if method not in ("stack", "yen")])
def test_each_threshold_parts_two_tones_and_finds_nothing_in_one(method):
    photographs, shadow = two_tones()
    assert (np.array(ss.threshold_shadows(photographs, method)) != shadow).mean() < 0.01
    assert not np.any(ss.threshold_shadows(np.full((1, 9, 9), 0.5), method))


@pytest.mark.parametrize("method", ["li", "yen"])
def test_a_global_threshold_is_that_of_scikit_image_on_perceived_grey(method):
    photograph = np.random.default_rng(0).random((30, 40), np.float32)
    grey = photograph ** np.float32(1 / 2.2)
    cut = getattr(filters, f"threshold_{method}")(grey)
    assert (ss.threshold_shadows(photograph, method)[0] == (grey <= cut))[abs(grey - cut) > 1 / 256].all()


@pytest.mark.parametrize("method", ["local", "sauvola"])
def test_local_thresholds_follow_uneven_light(method):
    photographs, shadow = two_tones(np.geomspace(0.08, 1, 90))
    assert (np.array(ss.threshold_shadows(photographs, "otsu")) != shadow).mean() > 0.2
    assert (np.array(ss.threshold_shadows(photographs, method, window=30)) != shadow).mean() < 0.01


def test_the_whole_stack_tells_paint_from_shadow():
    shadow, paint = np.zeros((4, 40, 40), bool), np.ones((40, 40))
    for k in range(4):
        shadow[k, 5:15, 10 * k : 10 * k + 8] = True
    paint[25:35, 10:30] = 0.07
    photographs = np.where(shadow, 0.05, 0.7) * paint
    assert np.array(ss.threshold_shadows(photographs))[:, 25:35, 10:30].all()
    assert np.array_equal(ss.threshold_shadows(photographs, "stack"), shadow)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(arrays(bool, (1, 9, 11)), st.integers(1, 2))
def test_opening_only_removes_and_closing_only_adds_and_twice_is_once(shadow, radius):
    for name, sign in (("opening", -1), ("closing", 1)):
        options = {"specks": 0, "holes": 0, name: radius}
        once = ss.filter_shadows(shadow, **options)
        assert (sign * (np.array(once, int) - shadow) >= 0).all()
        assert np.array_equal(ss.filter_shadows(once, **options), once)


def test_opening_cuts_a_hair_and_closing_joins_a_crack_and_smoothing_keeps_a_straight_edge():
    whole = np.zeros((1, 30, 40), bool)
    whole[..., 10:25] = True
    hairy, cracked = whole.copy(), whole.copy()
    hairy[0, 15, 25:35], cracked[..., 17] = True, False
    assert np.array_equal(np.array(ss.filter_shadows(hairy, opening=2))[..., 26:], whole[..., 26:])
    assert np.array_equal(ss.filter_shadows(cracked, closing=1), whole)
    assert np.array_equal(ss.filter_shadows(hairy, smoothing=2)[0][:, 26:], whole[0][:, 26:])
    found = ss.shadow_boundaries(ss.filter_shadows(whole, smoothing=2), ss.Lights.from_angles(180, 20))
    assert found.starts[:, 1] == pytest.approx(9.5, abs=0.05) and found.ends[:, 1] == pytest.approx(24.5, abs=0.05)


@pytest.fixture
def post():
    """A post's shadows of 8 pixels under four lamps at 45 degrees, and how high a fit makes it at 0.5 mm a pixel."""
    shadow, lights = np.zeros((48, 48), bool), ss.Lights.from_angles([0, 90, 180, 270], 45)
    shadow[23:25, 15:23] = True

    def rise(boundaries):
        height = ss.surface_from_boundaries(boundaries, lights, (48, 48), ss.Camera(0.5, "mm"))
        return height[24, 22] - height[24, 6:15].min()

    return ss.shadow_boundaries([np.rot90(shadow, k) for k in range(4)], lights), rise


def test_moved_ends_give_a_higher_post_with_or_without_the_stretches(post):
    found, rise = post
    assert rise(found) == pytest.approx(4, rel=0.15)
    longer = replace(found, ends=found.starts + 2 * (found.ends - found.starts))
    table = Boundaries(longer.photographs, longer.starts, longer.ends, longer.weights)
    assert [rise(longer), rise(table)] == pytest.approx([8, 8], rel=0.15)


def test_bad_input_is_named(post):
    found, shadows, lights = post[0], np.zeros((2, 5, 5), bool), ss.Lights.from_angles([0, 90, 180, 270], 45)
    fewer = replace(found, **{name: getattr(found, name)[1:] for name in ("photographs", "starts", "ends", "weights")})
    for words, call in {
        "method must be one of trough": lambda: ss.threshold_shadows(shadows, "best"),
        "at least 3 photographs": lambda: ss.threshold_shadows(shadows, "stack"),
        "opening must be": lambda: ss.filter_shadows(shadows, opening=-1),
        "2 masks and 1 lights": lambda: ss.shadow_boundaries(shadows, [[1, 0, 1]]),
        "lights are not known": lambda: ss.shadow_boundaries(shadows, None),
        "of 4 photographs": lambda: ss.surface_from_boundaries(found, [[1, 0, 1]], (48, 48)),
        "set its weight to 0": lambda: ss.surface_from_boundaries(fewer, lights, (48, 48)),
    }.items():
        with pytest.raises(ss.InputError, match=words):
            call()
