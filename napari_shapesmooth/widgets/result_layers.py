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
# A Surface of this many vertices is redrawn in a blink. Its texture carries the finer detail.
MOST_VERTICES = 120_000
# The longer side, in pixels, of the texture and the hillshade, and of the grid on which contours are traced.
TEXTURE_SIDE, CONTOUR_SIDE = 2048, 512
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
    """``surface`` is the result's, levelled as ``levelling`` says in words. ``block`` is over 1 for a preview."""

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

    @classmethod
    def of(
        cls, result: Result, ground: np.ndarray | str | None, colour: np.ndarray | None, block: int = 1
    ) -> "ResultLayers":
        """Level by the `Annotations.ground`, unless a crop left it behind. `colour` serves if the result has none."""
        surface = replace(result.height_map, colour=colour if result.colour is None else result.colour)
        try:
            surface, levelling = Levelling.of(surface, ground if block == 1 else None, result.report)
        except InputError:
            levelling = "The heights are not levelled, as the region to level by is off the surface."
        factor = factor_for(surface.shape, CONTOUR_SIDE)
        small, medium = surface.coarser(factor), surface.coarser(factor_for(surface.shape, TEXTURE_SIDE))
        limits = colour_limits(small.blanked(small.height))
        levels = np.asarray(MaxNLocator(10).tick_values(*limits))
        lines = [line for level in levels for line in find_contours(small.height, level, mask=small.measured)]
        lines = [line * factor + (factor - 1) / 2 for line in lines if len(line) > 8]
        contours = np.concatenate([np.zeros((0, 2, 2)), *(np.stack([p[:-1], np.diff(p, axis=0)], 1) for p in lines)])
        mesh = grid_mesh(surface.height, MOST_VERTICES, surface.measured)
        mesh = mesh if len(mesh.triangles) else grid_mesh(surface.height, 4)
        interval = levels[1] - levels[0]
        texture = _texture(medium)
        return cls(result, surface, block, limits, _hillshade(medium), texture, contours, interval, mesh, levelling)

    @property
    def thumbnail(self) -> np.ndarray:
        """The hill-shaded height, as a small RGB picture."""
        small = replace(self.surface, uncertainty=None, colour=None)
        small = small.coarser(factor_for(small.shape, CONTOUR_SIDE))
        colours = colormaps["viridis"](Normalize(*self.limits)(small.blanked(small.height)), bytes=True)[..., :3]
        return (colours * (_hillshade(small)[..., None] / np.float32(255))).astype(np.uint8)

    def put(self, layer_set: LayerSet) -> None:
        surface, block = self.surface, self.block
        height, doubt = surface.blanked(surface.height), surface.blanked(self.result.uncertainty)
        colours = {"contrast_limits": self.limits}
        for_writers = {"camera": surface.camera, "colour": surface.colour, HEIGHT_MAP: surface}
        layer_set.put("height", Image, height, block, colours, colormap="viridis").metadata.update(for_writers)
        shade = {"contrast_limits": (0, 255), "blending": "multiplicative"}
        layer_set.put("hillshade", Image, self.hillshade, block * factor_for(surface.shape, TEXTURE_SIDE), **shade)
        most = {"contrast_limits": (0, colour_limits(doubt, (0, 99))[1])}
        layer_set.put("uncertainty", Image, doubt, block, most, colormap="magma")
        pen = {"edge_width": layer_set.pen / 2 / block}
        lines: dict[str, Any] = {"vector_style": "line", "edge_color": "white", "opacity": 0.7}
        layer_set.put("contours", Vectors, self.contours, block, pen, **lines)

        (rows, columns, heights), triangles = self.mesh.vertices.T, self.mesh.triangles
        places = np.column_stack([(columns + 0.5) / height.shape[1], 1 - (rows + 0.5) / height.shape[0]])
        data, fresh = (np.column_stack([heights, rows, columns]), triangles, heights), colours | {"texcoords": places}
        solid = layer_set.put("surface", Surface, data, block, fresh, shading="smooth", blending="opaque")
        solid.metadata.update(for_writers | {"height": height})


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
