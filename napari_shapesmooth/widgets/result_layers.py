"""A result as layers. `ResultLayers.of` does the slow part, off the window's thread."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LightSource, Normalize
from matplotlib.ticker import MaxNLocator
from napari.layers import Image, Surface, Vectors
from skimage.measure import find_contours

from ..analysis.preview import COLOUR_RANGE, SHADED_SLOPE
from ..capture.model import Capture
from ..geometry.mesh import Mesh, grid_mesh
from ..geometry.resampling import shrink
from ..result.model import Result
from ..shadows.threshold import grey_levels
from .layers import LayerSet

# A Surface of this many vertices is redrawn in a blink. Its texture carries the finer detail.
MOST_VERTICES = 120_000
# The longer side, in pixels, of the texture and the hillshade, and of the grid on which contours are traced.
TEXTURE_SIDE, CONTOUR_SIDE = 2048, 512
# The texture is the mean of the photographs under this many of the highest lamps, which cast the least shadow.
TEXTURE_LAMPS = 6


@dataclass(frozen=True, eq=False)
class ResultLayers:
    """``height`` is the result's, levelled if the user asked. ``block`` is over 1 for a preview."""

    result: Result
    height: np.ndarray
    block: int
    limits: tuple[float, float]
    hillshade: np.ndarray
    contours: np.ndarray
    interval: float
    mesh: Mesh

    @classmethod
    def of(cls, result: Result, height: np.ndarray, block: int = 1) -> "ResultLayers":
        factor = _factor(height, CONTOUR_SIDE)
        small = shrink(height, factor)
        low, high = np.percentile(small, COLOUR_RANGE).tolist()
        limits = (low, high) if high > low else (low - 1, low + 1)
        levels = np.asarray(MaxNLocator(10).tick_values(*limits))
        lines = [line * factor + (factor - 1) / 2 for level in levels for line in find_contours(small, level)]
        pieces = [np.stack([line[:-1], np.diff(line, axis=0)], axis=1) for line in lines if len(line) > 8]
        shade = hillshade(shrink(height, _factor(height, TEXTURE_SIDE)))
        contours = np.concatenate([np.zeros((0, 2, 2)), *pieces])
        mesh = grid_mesh(height, MOST_VERTICES)
        return cls(result, height, block, limits, shade, contours, levels[1] - levels[0], mesh)

    @property
    def thumbnail(self) -> np.ndarray:
        """The hill-shaded height, as a small RGB picture."""
        step = _factor(self.height, CONTOUR_SIDE)
        height = self.height[step // 2 :: step, step // 2 :: step]
        colours = colormaps["viridis"](Normalize(*self.limits)(height), bytes=True)[..., :3]
        return (colours * (hillshade(height)[..., None] / np.float32(255))).astype(np.uint8)

    def put(self, layer_set: LayerSet, texture: np.ndarray | None) -> None:
        height, block, doubt = self.height, self.block, self.result.uncertainty
        colours = {"contrast_limits": self.limits}
        layer = layer_set.put("height", Image, height, block, colours, colormap="viridis")
        layer.metadata["camera"] = self.result.camera
        layer.colorbar.visible = True
        shade = {"contrast_limits": (0, 255), "blending": "multiplicative"}
        layer_set.put("hillshade", Image, self.hillshade, block * _factor(height, TEXTURE_SIDE), **shade)
        most = {"contrast_limits": (0, float(np.percentile(doubt.ravel()[:: doubt.size // 10**5 + 1], 99)) or 1)}
        layer_set.put("uncertainty", Image, doubt, block, most, colormap="magma").colorbar.visible = True
        pen = {"edge_width": layer_set.pen / 2 / block}
        layer_set.put(
            "contours", Vectors, self.contours, block, pen, vector_style="line", edge_color="white", opacity=0.7
        )

        (rows, columns, heights), triangles = self.mesh.vertices.T, self.mesh.triangles
        places = np.column_stack([(columns + 0.5) / height.shape[1], 1 - (rows + 0.5) / height.shape[0]])
        data = np.column_stack([heights, rows, columns]), triangles, heights
        fresh = colours | {"texcoords": places, "texture": texture}
        surface = layer_set.put(
            "surface", Surface, data, block, fresh, colormap=RELIEF, shading="smooth", blending="opaque"
        )
        surface.metadata.update({"camera": self.result.camera, "height": height})


# Light enough at both ends for shading and texture to show: slate, through sand, to ivory.
RELIEF = {"name": "relief", "colors": ["#6f93b8", "#9cc3b6", "#ecd9a0", "#ffc890", "#fff6ea"]}


def make_texture(capture: Capture) -> np.ndarray:
    """How the object looks with as little shadow as there is, as RGB from 0 to 1."""
    assert capture.lights is not None
    highest = np.argsort(-capture.lights.elevation)[:TEXTURE_LAMPS]
    photographs = (capture.images[k] for k in highest)
    grey = grey_levels(np.mean([shrink(each, _factor(each, TEXTURE_SIDE)) for each in photographs], axis=0))
    return np.repeat(np.minimum(grey / (np.percentile(grey, 95) or 1), 1)[..., None], 3, axis=2)


def hillshade(height: np.ndarray) -> np.ndarray:
    """Bytes that darken the slopes which face away from the upper left."""
    slopes = np.hypot(*np.gradient(height))
    gain = SHADED_SLOPE / (np.percentile(slopes[::2, ::2], 90) or slopes.max() or 1)
    return (255 * np.minimum(0.3 + 0.85 * LightSource().hillshade(height, gain), 1)).astype(np.uint8)


def _factor(picture: np.ndarray, side: int) -> int:
    return -(-max(picture.shape) // side)
