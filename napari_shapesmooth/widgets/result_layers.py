"""A result as layers. `ResultLayers.of` does the slow part, off the window's thread."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator
from napari.layers import Image, Surface, Vectors
from skimage.measure import find_contours

from ..analysis.drawings import Levelling
from ..analysis.preview import colour_limits, hill_shade
from ..analysis.virtual_lamp import GLINTING_LAMP, VirtualLamp, is_metal
from ..capture.photographs import Photographs
from ..common.errors import InputError
from ..geometry.height_map import HeightMap
from ..geometry.lights import Lights
from ..geometry.mesh import Mesh, grid_mesh
from ..geometry.resampling import shrink
from ..result.model import Result
from .layers import LayerSet
from .lazy_stack import srgb_bytes

# The key in a height layer's metadata for the `HeightMap` that was reconstructed, whose uncertainty it then has.
HEIGHT_MAP = "shapesmooth height map"
# The layers that are drawn from the heights. While none of them is on show, a stroke does not wait for them.
DRAWN = ("hillshade", "contours", "surface")
# A Surface of this many vertices is redrawn in a blink. Its texture carries the finer detail.
MOST_VERTICES = 120_000
# The longer side, in pixels, of the texture and the hillshade, and of the grid on which contours are traced.
TEXTURE_SIDE = 2048
CONTOUR_SIDE = 512
# A result without a colour is shown in the mean of the photographs under this many of the highest lamps.
HIGHEST_LAMPS = 6
# Under the virtual lamp and in 3D, a colour is brightened until its median has this share of white.
LEAST_BRIGHTNESS = 0.5
# The azimuth and elevation, in degrees, of the light that is painted on the 3D view.
TEXTURE_LAMP = (135, 50)
# Light enough at both ends for shading to show: slate, through sand, to ivory.
RELIEF = {"name": "relief", "colors": ["#6f93b8", "#9cc3b6", "#ecd9a0", "#ffc890", "#fff6ea"]}


@dataclass(frozen=True, eq=False)
class ResultLayers:
    """``surface`` is the result's, levelled as ``levelling`` says in words. ``block`` is over 1 for a preview.

    ``thumbnail`` is the hill-shaded height, as a small RGB picture.
    """

    result: Result
    surface: HeightMap
    block: int
    limits: tuple[float, float]
    hillshade: np.ndarray
    texture: np.ndarray | None
    contours: np.ndarray
    interval: float
    mesh: Mesh
    levelling: str
    thumbnail: np.ndarray

    @classmethod
    def of(
        cls, result: Result, ground: np.ndarray | str | None, colour: np.ndarray | None, block: int = 1
    ) -> "ResultLayers":
        """Level by the `Annotations.ground`, unless a crop left it behind. `colour` serves if the result has none."""
        surface, levelling = _levelled(result, ground if block == 1 else None, colour)
        factor = factor_for(surface.shape, CONTOUR_SIDE)
        small = surface.coarser(factor)
        medium = surface.coarser(factor_for(surface.shape, TEXTURE_SIDE))
        limits = colour_limits(small.blanked(small.height))
        levels = np.asarray(MaxNLocator(10).tick_values(*limits))
        lines = [line for level in levels for line in find_contours(small.height, level, mask=small.measured)]
        lines = [line * factor + (factor - 1) / 2 for line in lines if len(line) > 8]
        contours = np.concatenate([np.zeros((0, 2, 2)), *(np.stack([p[:-1], np.diff(p, axis=0)], 1) for p in lines)])
        mesh = grid_mesh(surface.height, MOST_VERTICES, surface.measured)
        mesh = mesh if len(mesh.triangles) else grid_mesh(surface.height, 4)
        interval = levels[1] - levels[0]
        texture = _texture(medium)
        drawn = (_hillshade(medium), texture, contours, interval, mesh)
        return cls(result, surface, block, limits, *drawn, levelling, _thumbnail(small, limits))

    def with_heights(self, result: Result, ground: np.ndarray | str | None) -> "ResultLayers":
        """These layers after a stroke, at little cost: those that are `DRAWN` from the heights stay as they were."""
        surface, levelling = _levelled(result, ground, self.surface.colour)
        small = replace(surface, uncertainty=None, colour=None).coarser(factor_for(surface.shape, CONTOUR_SIDE))
        thumbnail = _thumbnail(small, self.limits)
        return replace(self, result=result, surface=surface, levelling=levelling, thumbnail=thumbnail)

    def put_heights(self, layer_set: LayerSet) -> None:
        """Put the height and the uncertainty."""
        surface = self.surface
        height = surface.blanked(surface.height)
        doubt = surface.blanked(self.result.uncertainty)
        for_writers = {"camera": surface.camera, "colour": surface.colour, HEIGHT_MAP: surface}
        colours = {"contrast_limits": self.limits}
        layer_set.put("height", Image, height, self.block, colours, colormap="viridis").metadata.update(for_writers)
        most = {"contrast_limits": (0, colour_limits(doubt, (0, 99))[1])}
        layer_set.put("uncertainty", Image, doubt, self.block, most, colormap="magma")
        if solid := layer_set.layers.get("surface"):
            solid.metadata.update(for_writers | {"height": height})

    def put(self, layer_set: LayerSet) -> None:
        surface = self.surface
        block = self.block
        shade = {"contrast_limits": (0, 255), "blending": "multiplicative"}
        layer_set.put("hillshade", Image, self.hillshade, block * factor_for(surface.shape, TEXTURE_SIDE), **shade)
        pen = {"edge_width": layer_set.pen / 2 / block}
        lines: dict[str, Any] = {"vector_style": "line", "edge_color": "white", "opacity": 0.7}
        layer_set.put("contours", Vectors, self.contours, block, pen, **lines)

        rows, columns, heights = self.mesh.vertices.T
        triangles = self.mesh.triangles
        places = np.column_stack([(columns + 0.5) / surface.shape[1], 1 - (rows + 0.5) / surface.shape[0]])
        data = (np.column_stack([heights, rows, columns]), triangles, heights)
        fresh = {"contrast_limits": self.limits, "texcoords": places}
        layer_set.put("surface", Surface, data, block, fresh, shading="smooth", blending="opaque")
        self.put_heights(layer_set)


def _levelled(result: Result, ground: np.ndarray | str | None, colour: np.ndarray | None) -> Levelling:
    surface = replace(result.height_map, colour=colour if result.colour is None else result.colour)
    try:
        return Levelling.of(surface, ground, result.report)
    except InputError:
        return Levelling(surface, "The heights are not levelled, as the region to level by is off the surface.")


def _thumbnail(small: HeightMap, limits: tuple[float, float]) -> np.ndarray:
    colours = colormaps["viridis"](Normalize(*limits)(small.blanked(small.height)), bytes=True)[..., :3]
    return (colours * (_hillshade(small)[..., None] / np.float32(255))).astype(np.uint8)


def mean_colour(images: Photographs, lights: Lights) -> np.ndarray:
    """How the object looks with as little shadow as the photographs have, as sRGB bytes."""
    total = np.zeros((*images.shape[1:], 3), np.float32)
    for k in np.argsort(-lights.elevation)[:HIGHEST_LAMPS]:
        total += images[k][..., None] if (colour := images.colour(k)) is None else colour
    total /= np.percentile(shrink(total.max(axis=2), factor_for(total.shape, CONTOUR_SIDE)), 98) or 1
    return srgb_bytes(total)


def brightened(surface: HeightMap) -> HeightMap:
    """The surface with a dark colour raised by a gamma, so that shading shows on it. Metal is left to its gloss."""
    if surface.colour is None or is_metal(surface):
        return surface
    small = replace(surface, uncertainty=None).coarser(factor_for(surface.shape, CONTOUR_SIDE))
    assert small.colour is not None
    if (usual := np.median(small.only_measured(small.colour.max(axis=2))) / 255) >= LEAST_BRIGHTNESS:
        return surface
    gamma = np.log(LEAST_BRIGHTNESS) / np.log(max(usual, 0.05))
    return replace(surface, colour=np.rint(255 * np.linspace(0, 1, 256) ** gamma).astype(np.uint8)[surface.colour])


def _texture(surface: HeightMap) -> np.ndarray | None:
    """The colour for the 3D view. The mesh is too coarse for fine relief and has no gloss, so both are painted on."""
    if surface.colour is None:
        return None
    lamp = GLINTING_LAMP if is_metal(surface) else TEXTURE_LAMP
    lit = VirtualLamp(brightened(surface), surface.height.size).render(*lamp, shadows=False)
    return np.ascontiguousarray(lit[..., :3])


def factor_for(shape: tuple[int, ...], side: int) -> int:
    """The smallest blocks that bring a picture's longer side down to `side`."""
    return -(-max(shape[:2]) // side)


def _hillshade(surface: HeightMap) -> np.ndarray:
    """Bytes that darken the slopes which face away from the upper left. Level ground keeps its colour."""
    light = np.minimum(0.3 + hill_shade(surface.height, surface.measured), 1)
    return (255 * (light if surface.measured is None else np.where(surface.measured, light, 1))).astype(np.uint8)
