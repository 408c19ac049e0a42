"""What a Job keeps from one step to the next never changes an answer."""

from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import napari_shapesmooth as ss
from napari_shapesmooth.common.settings import Settings
from napari_shapesmooth.pipeline.job import Job
from napari_shapesmooth.shadows.masks import SHADOW, Planes
from napari_shapesmooth.simulation.renderer import Scene

pytestmark = pytest.mark.filterwarnings("ignore::napari_shapesmooth.InputWarning")

ROWS, COLUMNS = np.indices((24, 30))
HILL = 5 * np.exp(-((ROWS - 11) ** 2 + (COLUMNS - 16) ** 2) / 20)
CAPTURE = Scene(HILL, ss.Lights.from_angles(np.arange(5) * 72 + 5, [15, 35, 20, 30, 25]), noise=0.01).under("torch")
CAPTURE = CAPTURE.capture()
PAINT = Planes.of(np.uint8(np.broadcast_to(SHADOW * ((ROWS < 5) & (COLUMNS < 6)), (5, *HILL.shape))))
STROKE = Planes.of(np.uint8([SHADOW * (k == 2) * (np.hypot(ROWS - 18, COLUMNS - 8) < 2) for k in range(5)]))
OUTLINE = np.hypot(ROWS - 11, COLUMNS - 16) < 9

# Each step changes one thing from the step before, as a user does.
CHANGES = [
    ("shadows", False),
    ("shading", False),
    ("lamps", "given"),
    ("linearize", False),
    ("screening", False),
    ("segmentation", "threshold"),
    ("smoothing", 4.0),
    ("known_height", "9"),
    ("painted", True),
    ("outlined", True),
]
STEPS = st.lists(st.tuples(st.sampled_from(CHANGES), st.booleans()), min_size=1, max_size=3)


def answer(job, changes, reconstructs):
    options = dict(changes)
    edits = PAINT if options.pop("painted", False) else None
    outline = OUTLINE if options.pop("outlined", False) else None
    try:
        if not reconstructs:
            return np.array(job.find_shadows(Settings(**options), edits, outline=outline))
        result = job.reconstruct(Settings(**options), edits=edits, outline=outline)
    except ss.InputError as error:
        return np.array(str(error))
    return np.array([result.height, result.uncertainty, *result.masks])


@cache
def fresh(changes, reconstructs):
    return answer(Job(CAPTURE), changes, reconstructs)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(STEPS, st.booleans())
@example([(("shadows", False), True)], False)
@example([(("painted", True), True), (("painted", True), True)], True)
def test_any_sequence_of_settings_gives_what_a_fresh_job_gives(steps, editable):
    job = Job(CAPTURE, editable)
    job.find_shadows(Settings())
    changes = frozenset()
    for change, reconstructs in steps:
        changes ^= {change}
        assert np.array_equal(answer(job, changes, reconstructs), fresh(changes, reconstructs))
        if editable and reconstructs and job._solved:
            job.follow(STROKE)
