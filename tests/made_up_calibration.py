"""A calibration that no fit made, for the tests of what reads, stores and matches one."""

import numpy as np
from PIL import Image

from napari_shapesmooth import Calibration, Camera, Lights
from napari_shapesmooth.capture.linear import to_srgb
from napari_shapesmooth.formats.calibration import LAMP_ARRAYS, SHARED_ARRAYS, Acquisition

SHAPE = (48, 64)
NAMES = ("segment1.png", "segment2.png", "segment3.png", "segment4.png")
# Four lamps, 5 mm from the middle of a view that is 3.2 mm wide.
POSITIONS = 5 * Lights.from_angles([0, 90, 180, 270], 40).vectors


def plane(lamp, shape=SHAPE):
    """The light that a plane shows under one of the lamps, by the inverse square law."""
    y = 1.2 - 2.4 * (np.arange(shape[0])[:, None] + 0.5) / shape[0]
    x = 3.2 * (np.arange(shape[1]) + 0.5) / shape[1] - 1.6
    east, north, up = POSITIONS[lamp]
    return 30 / ((x - east) ** 2 + (y - north) ** 2 + up**2) ** 1.5


def write_planes(folder, names=NAMES, lamps=range(4), shape=SHAPE, gains=(1,) * 9, bits=8, srgb=True):
    folder.mkdir(parents=True, exist_ok=True)
    for name, lamp, gain in zip(names, lamps, gains, strict=False):
        light = gain * plane(lamp, shape)
        codes = np.rint((2**bits - 1) * (to_srgb(light) if srgb else light))
        Image.fromarray(codes.astype(f"uint{bits}")).save(folder / name)
    return folder


def made_up(**changes):
    """Its ``levels`` number the lamps from 0."""
    model = {name: np.zeros([4, *(side or 5 for side in shape)]) for name, shape in LAMP_ARRAYS.items()}
    model |= {name: np.zeros(shape) for name, shape in SHARED_ARRAYS.items()}
    planes = np.array([plane(lamp) for lamp in range(4)])
    values = {
        "shape": SHAPE,
        "camera": Camera(0.05, "mm"),
        "names": NAMES,
        "lights": Lights(POSITIONS, near=True),
        "encoding": "srgb",
        "decoding": "as read",
        "model": model | {"levels": np.arange(4.0)},
        "brightness": np.median(planes, axis=(1, 2)),
        "reference": "6 balls of 0.5 mm",
        "gain": 1.02,
        "scale_error": 0.012,
        "normal_error": 1.5,
        "held_out": True,
        "acquisition": Acquisition(SHAPE, (0, 0, *SHAPE), 8),
        "thumbnails": planes.reshape(4, 4, 12, 4, 16).mean(axis=(2, 4)),
    }
    return Calibration(**values | changes)
