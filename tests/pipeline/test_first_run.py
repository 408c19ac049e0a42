"""The second process of a first run fails in silence, so its work is tried here."""

import gc

from napari_shapesmooth.pipeline.first_run import compile_later_stages, is_compiled


def test_the_tiny_scene_compiles_the_surface():
    try:
        compile_later_stages()
    finally:
        gc.enable()
    assert is_compiled()
