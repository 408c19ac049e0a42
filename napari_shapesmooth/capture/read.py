"""Open a capture."""

import csv
import tomllib
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..settings import Reading
from .model import Camera, Capture, Lights
from .photographs import Photographs
from .pictures import read_picture


def read_capture(path: str | PathLike[str], **options: Any) -> Capture:
    """Open a folder of photographs with its light file."""
    folder, reading = Path(path), Reading(**options)
    files = [Path(reading.lights)] if reading.lights else [*folder.glob("*.lp"), *folder.glob("lights.csv")]
    if not files:
        raise InputError(f"{folder}: no light file")
    lines = files[0].read_text().splitlines()
    rows = [row for row in (csv.reader(lines[1:]) if files[0].suffix == ".csv" else map(str.split, lines[1:])) if row]
    rows = [row for row in rows if (folder / row[0]).exists()]
    values = np.array([row[1:] for row in rows], float)
    lights = Lights.from_angles(*values.T) if "azimuth" in lines[0] else Lights(values, "pos_x" in lines[0])
    toml = folder / "capture.toml"
    given = tomllib.loads(toml.read_text()) if toml.exists() else {}
    camera = Camera(given.get("pixel_size", 1.0), given.get("unit", "px"), given.get("camera_distance"))
    names = tuple(row[0] for row in rows)

    def load(k: int) -> np.ndarray:
        stored = np.atleast_3d(read_picture(folder / names[k]))[..., :3]
        value = stored / np.float32(np.iinfo(stored.dtype).max)
        if stored.dtype == np.uint8:
            value = np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)
        return value.mean(-1)

    images = Photographs(load, (len(names), *load(0).shape))
    return Capture(images, lights, names, camera, folder, replace(reading, lights=str(files[0])))
