"""One web page that needs no network, in which the surface turns and the lamp moves."""

import html
import io
import json
import math
import zlib
from base64 import b64encode
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np
from PIL import Image

from ...geometry.height_map import HeightMap

# The page relights every pixel in script, and follows the mouse up to this many. It then also fits in an e-mail.
MOST_PIXELS = 2_000_000
# The longest side of a texture that every device with WebGL 2 and a desktop's or a recent phone's memory accepts.
LONGEST_SIDE = 4096
# Heights are stored as 1 to this, and 0 is "not measured".
LEVELS = 65535


def write_page(path: Path, surface: HeightMap, title: str) -> None:
    """Write the page. A larger surface is averaged down to `MOST_PIXELS`."""
    factor = math.ceil(max(math.sqrt(surface.height.size / MOST_PIXELS), max(surface.shape) / LONGEST_SIDE))
    small, heights = surface.coarser(factor), surface.only_measured(surface.height)
    low, high = float(heights.min()), float(heights.max())
    step = (high - low) / (LEVELS - 1) or 1.0
    levels = np.rint((small.height.clip(low, high) - low) / step + 1).astype("<u2")
    if small.measured is not None:
        levels[~small.measured] = 0
    differences = np.diff(levels.ravel(), prepend=np.uint16(0))  # They wrap round, and pack far better.
    (rows, columns), camera = small.shape, small.camera
    data = {
        "rows": rows,
        "columns": columns,
        "pixel": float(camera.pixel_size),
        "unit": surface.unit,
        "distance": camera.distance and float(camera.distance),
        "centre": [float(place) for place in camera.centre or ((rows - 1) / 2, (columns - 1) / 2)],
        "low": low,
        "high": high,
        "step": step,
        "heights": b64encode(zlib.compress(differences.astype("<u2").tobytes(), 4)).decode(),
        "colour": None if small.colour is None else _jpeg_address(small.colour),
        "gloss": None if small.gloss is None else _png_address(small.gloss),
        "linearTones": small.linear_tones,
    }
    tall, wide = (_figure(side * surface.camera.pixel_size) for side in surface.shape)
    size = f"{wide} \N{MULTIPLICATION SIGN} {tall} {surface.unit}, with {_figure(high - low)} {surface.unit} of relief"
    page = Template(_text("page.html")).substitute(
        title=html.escape(title),
        size=html.escape(size),
        data=json.dumps(data).replace("<", "\\u003c"),
        script=_text("page.js"),
    )
    path.write_text(page, "utf-8", errors="replace")


def _text(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")


def _figure(value: float) -> str:
    return np.format_float_positional(value, 3 if value < 1000 else 4, unique=False, fractional=False, trim="-")


def _png_address(picture: np.ndarray) -> str:
    Image.fromarray(picture).save(packed := io.BytesIO(), "png")
    return f"data:image/png;base64,{b64encode(packed.getvalue()).decode()}"


def _jpeg_address(colour: np.ndarray) -> str:
    Image.fromarray(colour).save(packed := io.BytesIO(), "jpeg", quality=92, subsampling=0)
    return f"data:image/jpeg;base64,{b64encode(packed.getvalue()).decode()}"
