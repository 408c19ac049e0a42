import hashlib
import json
import re
from contextlib import suppress
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from napari_shapesmooth import Camera, InputError, Lights, read_calibration
from napari_shapesmooth.formats.calibration_file import calibration_text, checksum, write_calibration
from tests.made_up_calibration import made_up

QUICK = settings(max_examples=20, deadline=None, derandomize=True, database=None)
LENGTHS = st.floats(1e-6, 1e9)


@st.composite
def calibrations(draw):
    usual = made_up().take(draw(st.lists(st.integers(0, 3), min_size=1, max_size=6)))
    count = len(usual.names)
    centre = st.none() | st.tuples(st.floats(-1e4, 1e4), st.floats(-1e4, 1e4))
    return replace(
        usual,
        camera=Camera(
            draw(LENGTHS), draw(st.sampled_from(["px", "nm", "mm"])), draw(st.none() | LENGTHS), draw(centre)
        ),
        names=tuple(
            draw(st.lists(st.text(st.characters(exclude_characters="\ufeff\u200b")), min_size=count, max_size=count))
        ),
        lights=Lights(draw(arrays(float, (count, 3), elements=st.floats(0.01, 1e6))), draw(st.booleans())),
        model={name: draw(arrays(float, old.shape, elements=st.floats(-99, 99))) for name, old in usual.model.items()},
        held_out=draw(st.booleans()),
        scale_error=draw(st.floats(0, 9)),
        acquisition=draw(st.sampled_from([None, usual.acquisition])),
        thumbnails=usual.thumbnails if draw(st.booleans()) else None,
    )


@QUICK
@given(calibrations())
def test_what_is_saved_is_read_back(tmp_path_factory, saved):
    path = write_calibration(tmp_path_factory.getbasetemp() / "any.calibration", saved, overwrite=True)
    read = read_calibration(path)
    for name in {field.name for field in fields(saved)} - {"lights", "source", "text"}:
        np.testing.assert_equal(getattr(read, name), getattr(saved, name), name)
    np.testing.assert_allclose(read.lights.vectors, saved.lights.vectors, rtol=1e-14)
    assert read.lights.near == saved.lights.near and read.source == path
    assert checksum(read.text) == hashlib.sha256(path.read_bytes()).hexdigest()


def changed(way, value):
    """The text of a calibration with another value at the end of a way of keys."""
    holder = document = json.loads(calibration_text(made_up()))
    for key in way[:-1]:
        holder = holder[key]
    holder[way[-1]] = value
    return json.dumps(document)


@pytest.mark.parametrize(
    ("way", "value", "said"),
    [
        (["format_version"], 2, "format_version 2, and"),
        (["format"], "other", "is not the calibration"),
        (["lamps"], [], "no lamps"),
        (["gain"], None, "lacks gain"),
        (["gain"], 0, "gain must be above zero"),
        (["gain"], "1.0", "gain must be a number"),
        (["shape"], [48.5, 64], "shape must be whole"),
        (["camera", "unit"], "furlong", "camera.unit must be one of"),
        (["files", "crop"], [0, 0, 49, 64], "files.crop must be a part"),
        (["model", "stray"], float("nan"), "model.stray must be finite"),
        (["model", "curve"], [0, 0, 0], "model.curve must be 4 numbers"),
        (["model", "glow"], 1, "model.glow is no part"),
        (["lamps", 2, "model", "fields"], [0], "lamps[2].model.fields must be 5 numbers"),
        (["lamps", 1, "position"], [1, 1, -1], "lamps[1].position must be above"),
        (["lamps", 3, "thumbnail"], [[1, 2], [3]], "lamps[3].thumbnail must be 4 x 4"),
    ],
)
def test_a_fault_is_named(tmp_path, way, value, said):
    (path := tmp_path / "lab.calibration").write_text(changed(way, value))
    with pytest.raises(InputError, match=f"lab.calibration: .*{re.escape(said)}"):
        read_calibration(path)


def ways(value, way=()):
    inner = value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    return [each for key, item in inner for each in [(*way, key), *ways(item, (*way, key))]]


ATOMS = st.none() | st.booleans() | st.floats() | st.integers() | st.just(10**400) | st.text(max_size=3)
ANYTHING = st.recursive(ATOMS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("a"), inner))


@settings(QUICK, max_examples=60)
@given(st.sampled_from(ways(json.loads(calibration_text(made_up())))), ANYTHING)
def test_any_damage_is_refused_or_harmless(tmp_path_factory, way, value):
    (path := tmp_path_factory.getbasetemp() / "damaged.calibration").write_text(changed(way, value))
    with suppress(InputError):
        read = read_calibration(path)
        assert all(np.isfinite(values).all() for values in read.model.values())
        assert len(read.lights) == len(read.names) == len(read.model["runs"])


def test_a_file_that_was_cut_short_or_is_a_light_file_is_told_apart(tmp_path):
    (cut := tmp_path / "cut.calibration").write_text(calibration_text(made_up())[:900])
    (lights := tmp_path / "lights.csv").write_text("file,x,y,z\na.png,1,0,1\n")
    for path, said in [(cut, "damaged"), (lights, "--lights"), (tmp_path / "lab.calibration.png", "is a picture")]:
        with pytest.raises(InputError, match=said):
            read_calibration(path)


def test_saving_loses_nothing(tmp_path, snapshot):
    path = write_calibration(tmp_path / "lab.calibration", made_up())
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="exists already"):
        write_calibration(path, made_up(gain=2))
    with pytest.raises(InputError, match=r"cannot be saved \(gain must be finite"):
        write_calibration(path, made_up(gain=np.nan), overwrite=True)
    with pytest.raises(InputError, match="taken for a light file"):
        write_calibration(tmp_path / "lights.csv", made_up())
    assert snapshot(tmp_path) == before
