"""The sample instruments, each with its references and a specimen to measure, and with no light file."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import Image

from ..capture.linear import to_srgb
from ..common.errors import InputError
from ..formats.capture_toml import write_camera
from ..geometry.camera import Camera
from .instruments import Instrument
from .specimens import Specimen, ball_array, depth_standard, flat, vickers_indent

INSTRUMENT_SAMPLES = ("ring-light", "sem")
SHAPE = (210, 280)
# The ring light's references and specimen, in mm, and the SEM's, in um.
BALL_DIAMETER = 1.0
RING_LIGHT_STEP = 0.2
INDENT_DIAGONAL = 30.0
SEM_STEP = 1.0
# This share of the ring light's usual exposure leaves the balls beside a lamp short of white.
EXPOSURE = 0.7


def instrument_sample(name: str) -> tuple[Instrument, dict[str, Specimen]]:
    """One of `INSTRUMENT_SAMPLES`, with what is put under it, by the name of each capture's folder."""
    if name == "ring-light":
        camera = Camera(0.02, "mm")
        step = replace(depth_standard(SHAPE[1] * camera.pixel_size, RING_LIGHT_STEP), albedo=0.45)
        balls = ball_array(BALL_DIAMETER, 1.5 * BALL_DIAMETER)
        ring = Instrument.ring_light(SHAPE, camera)
        return replace(ring, gains=EXPOSURE * ring.gains), {"balls": balls, "flat": flat(), "step": step}
    if name == "sem":
        camera = Camera(0.2, "um")
        step = depth_standard(SHAPE[1] * camera.pixel_size, SEM_STEP, wall=20)
        return Instrument.sem(SHAPE, camera), {"indent": vickers_indent(INDENT_DIAGONAL), "flat": flat(), "step": step}
    raise InputError(f"there is no sample instrument {name!r}: choose from {', '.join(INSTRUMENT_SAMPLES)}")


def write_instrument_sample(name: str, folder: str | PathLike[str]) -> Path:
    """Write each of the instrument's captures into a folder of its own within `folder`, over any of the same names."""
    instrument, specimens = instrument_sample(name)
    for seed, (part, specimen) in enumerate(specimens.items()):
        place = Path(folder, part)
        place.mkdir(parents=True, exist_ok=True)
        for k, photograph in enumerate(instrument.capture(specimen, seed).images):
            Image.fromarray(np.rint(255 * to_srgb(photograph)).astype(np.uint8)).save(place / f"segment{k + 1}.png")
        write_camera(place / "capture.toml", instrument.camera)
    return Path(folder)
