"""Photographs that are left out by name, and a film that is trimmed."""

import numpy as np
import pytest

from benchmarks.films.writing import write_film
from napari_shapesmooth import InputError
from tests.capture.clean import NAMES, assert_clean, lp, read, save


def test_what_is_left_out_keeps_the_others_lights_in_place_and_is_never_opened(tmp_path):
    save(tmp_path, lights=False)
    (tmp_path / NAMES[1]).write_bytes(b"damaged")
    names = [NAMES[1], NAMES[3].removesuffix(".png").upper()]
    assert read(tmp_path, leave_out=names).names == (NAMES[0], NAMES[2], NAMES[4])
    (tmp_path / "a.lp").write_text(lp(NAMES))
    assert_clean(read(tmp_path, leave_out=names), kept=[0, 2, 4])
    save(tmp_path, lights=False)
    (tmp_path / "a.lp").write_text(lp([""] * 5))
    assert_clean(read(tmp_path, "natural order", leave_out=names), kept=[0, 2, 4])


def test_a_mistyped_name_is_told_and_nothing_left_is_refused(tmp_path):
    assert_clean(read(save(tmp_path), "no photograph img77.png", leave_out="img77.png"))
    with pytest.raises(InputError, match="every photograph"):
        read(tmp_path, leave_out=NAMES)


def test_a_trimmed_film_gives_only_the_frames_between_the_two_times(tmp_path):
    pytest.importorskip("av")
    stills = np.random.default_rng(0).integers(40, 220, (6, 6, 8, 1), np.uint8)
    frames = np.kron(stills, np.ones((30, 8, 8, 3), np.uint8))  # each is held for a second
    film = write_film(tmp_path / "torch.mp4", frames)
    assert [name[9:11] for name in read(film, trim=(2, 4.9), register=False).names] == ["02", "03", "04"]
    for trim, cause in [((7, 9), "no frame from 7 to 9"), ((3, 2), "later end"), ("3", "later end")]:
        with pytest.raises(InputError, match=cause):
            read(film, trim=trim)
