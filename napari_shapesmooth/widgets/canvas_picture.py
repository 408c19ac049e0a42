"""What the canvas shows, as the picture of a figure. napari draws it, so it has every layer as the user has set it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from ..analysis.figure import DPI, SIDE, Rendering
from ..common.errors import InputError
from .document import Document
from .placement import to_world

# The canvas is enlarged to no more pixels along a side than every graphics card can draw.
LARGEST_CANVAS = 4096


def colours_of(layer: Any) -> ListedColormap:
    """The colours from a layer's lower contrast limit to its upper."""
    return ListedColormap(layer.colormap.map(np.linspace(0, 1, 256) ** layer.gamma))


def canvas_rendering(document: Document) -> Rendering:
    """The part of the canvas that the surface covers, without the drawings, which a figure adds as lines."""
    viewer = document.viewer
    scale = None
    if legend := document.view.legend:
        layer, label = legend
        scale = ScalarMappable(Normalize(*layer.contrast_limits), colours_of(layer)), label
    in_view = _in_view(document)
    size = np.array(viewer.canvas.size)
    longest = size.max() if in_view is None else np.ptp(in_view[0], axis=0).max()
    enlargement = float(min(max(SIDE * DPI / longest, 1), LARGEST_CANVAS / size.max()))
    with _for_print(document, enlargement):
        pixels = viewer.screenshot(scale=enlargement, flash=False)
    pixels[..., 3] = 255
    if in_view is None:
        trimmed = _trimmed(pixels)
        return Rendering(trimmed, None, scale, _width_in_3d(document, size[1] * trimmed.shape[1] / pixels.shape[1]))
    on_canvas, ((top, left), (bottom, right)) = in_view
    first, last = np.rint(on_canvas * pixels.shape[:2] / size).astype(int)
    return Rendering(pixels[first[0] : last[0], first[1] : last[1]], (left, right, bottom, top), scale)


def _in_view(document: Document) -> tuple[np.ndarray, np.ndarray] | None:
    """The upper left and lower right corners of the surface's visible part: on the canvas, and in its own pixels.

    None unless the canvas shows it once, from above, with its rows across.
    """
    viewer = document.viewer
    if viewer.canvas.grid.enabled or tuple(viewer.dims.displayed) != (viewer.dims.ndim - 2, viewer.dims.ndim - 1):
        return None
    layer = document.layer_set.layers["height"]
    matrix = to_world(layer)
    if not np.allclose(matrix[[0, 1], [1, 0]], 0, atol=1e-9 * np.abs(matrix[:2, :2]).max()):
        return None
    camera = viewer.scene.camera
    size = np.array(viewer.canvas.size)
    signs = np.where([way in ("down", "right") for way in camera.orientation2d], 1, -1)
    step = signs * camera.zoom * matrix.diagonal()[:2]
    origin = size / 2 + signs * camera.zoom * (matrix[:2, 2] - camera.center[1:])
    edges = origin + step * np.array([(-0.5, -0.5), np.array(layer.data.shape) - 0.5])
    on_canvas = np.sort(edges, axis=0).clip(0, size)
    if np.ptp(on_canvas, axis=0).min() < 2:
        raise InputError("The surface is out of view. Move it back for a figure.")
    return on_canvas, (on_canvas - origin) / step


def _width_in_3d(document: Document, on_canvas: float) -> float | None:
    """A width on the 3D canvas, in the surface's pixels. None in perspective, where near things are larger."""
    viewer = document.viewer
    camera = viewer.scene.camera
    if viewer.dims.ndisplay != 3 or viewer.canvas.grid.enabled or camera.perspective:
        return None
    pixel = np.sqrt(abs(np.linalg.det(to_world(document.layer_set.layers["height"])[:2, :2])))
    return float(on_canvas / camera.zoom / pixel)


def _trimmed(pixels: np.ndarray) -> np.ndarray:
    """Without its white margins."""
    drawn = pixels[..., :3].min(axis=2) < 255
    if not drawn.any():
        raise InputError("The surface is out of view. Move it back for a figure.")
    rows = np.flatnonzero(drawn.any(axis=1))
    columns = np.flatnonzero(drawn.any(axis=0))
    return pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


@contextmanager
def _for_print(document: Document, enlargement: float) -> Iterator[None]:
    """For a moment, a white canvas without overlays or drawings, zoomed to show the same when it is enlarged."""
    canvas = document.viewer.canvas
    camera = document.viewer.scene.camera
    hidden = [canvas.overlays.scale_bar, canvas.overlays.text]
    hidden += [layer for role, layer in document.layer_set.layers.items() if role in ("measurements", "cursors")]
    changes = [(canvas, "background_color_override", "white"), (camera, "zoom", camera.zoom * enlargement)]
    changes += [(each, "visible", False) for each in hidden]
    with ExitStack() as undo:
        for holder, name, value in changes:
            undo.callback(setattr, holder, name, getattr(holder, name))
            setattr(holder, name, value)
        yield
