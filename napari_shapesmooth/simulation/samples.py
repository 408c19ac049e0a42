"""The sample captures: a medal under ideal lamps and under a torch, and one micrograph of shadowed particles."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree

from ..capture.linear import to_srgb
from ..common.errors import InputError
from ..common.parallel import each
from ..formats.capture_toml import write_camera
from ..formats.light_files import write_lights
from ..geometry.camera import Camera
from ..geometry.lights import Lights
from .renderer import GOLDEN_ANGLE, Scene

# Each particle's x, y, radius and height in nm. Their shadows touch neither one another nor the frame.
PARTICLES = np.array(
    [
        (-320, 255, 42, 42),
        (-60, 255, 20, 20),
        (150, 235, 32, 30),
        (-335, 60, 24, 24),
        (-120, 110, 58, 55),
        (245, 110, 22, 18),
        (-230, -60, 34, 34),
        (120, -65, 50, 45),
        (-340, -190, 18, 15),
        (-150, -170, 40, 38),
        (215, -195, 27, 27),
    ],
    float,
)

MOTTO = "LUX ET UMBRA"
# Each letter is pen strokes through points of a grid 6 wide and 9 high, a point being its two digits.
LETTERS = {
    "A": "00 39 60, 13 53",
    "B": "00 09 39 58 56 35 05, 35 54 63 62 51 30 00",
    "E": "59 09 00 50, 05 45",
    "L": "09 00 50",
    "M": "00 09 33 69 60",
    "R": "00 09 39 58 56 44 04, 34 60",
    "T": "09 69, 39 30",
    "U": "09 02 11 20 40 51 62 69",
    "X": "00 69, 09 60",
}


def _table(shape: tuple[int, int], camera: Camera) -> np.ndarray:
    """Each pixel's place as x + iy."""
    rows, columns = np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2
    return (columns - 1j * rows) * camera.pixel_size


def _step(inside: np.ndarray, width: float) -> np.ndarray:
    """A smooth rise from 0 to 1 where `inside` turns positive."""
    t = np.clip(inside / width + 0.5, 0, 1)
    return t * t * (3 - 2 * t)


def _bead(place: np.ndarray, path: np.ndarray, radius: float) -> np.ndarray:
    """A rounded ridge of height 1 along the points of `path`."""
    tree = KDTree(np.column_stack([path.real, path.imag]))
    distance = tree.query(np.stack([place.real, place.imag], -1), distance_upper_bound=radius)[0]
    return np.sqrt(np.maximum(1 - (distance / radius) ** 2, 0))


def _motto() -> np.ndarray:
    """The pen's path round the top of the medal."""
    lines = [
        np.linspace(*ends, 30) + 9.3 * place
        for place, letter in enumerate(MOTTO)
        for stroke in LETTERS.get(letter, "").split(",")
        for ends in pairwise(int(point[0]) + 1j * int(point[1]) for point in stroke.split())
    ]
    pen = np.concatenate(lines)
    return (13.2 + 0.36 * pen.imag) * np.exp(1j * np.radians(178 - 1.625 * pen.real))


def _ammonite(place: np.ndarray) -> np.ndarray:
    """A ribbed shell that doubles in each turn and opens at radius 12, with the height of its widest whorl near 1."""
    growth, shell = np.log(2.05) / (2 * np.pi), np.zeros(place.shape)
    for turn in range(5):
        angle = -(np.angle(place) % (2 * np.pi)) - 2 * np.pi * turn  # back from the opening
        middle = 8.6 * np.exp(growth * angle)
        across = (np.abs(place) / middle - 1) / 0.39
        ribs = 1 + 0.1 * np.cos(22 * angle + 2.2 * across) * _step(middle - 2, 2)
        whorl = (middle / 8.6) ** 0.7 * np.sqrt(np.maximum(1 - across**2, 0)) * ribs
        shell = np.maximum(shell, whorl * _step(-angle - 0.05, 0.1))
    return shell


def _medal() -> Scene:
    """A medal 40 mm across and 1.2 mm thick, with a rim, a motto, an ammonite and flat stars of dark paint."""
    camera = Camera(0.14, "mm")
    place = _table((336, 352), camera)
    radius, disc = np.abs(place), _step(20 - np.abs(place), 0.3)
    beads = 15 * np.exp(1j * np.radians([196, 344]))
    raised = [
        0.7 * _step(radius - 18.2, 0.7),
        0.5 * _bead(place, _motto(), 0.48),
        0.8 * _bead(place, beads, 1.1),
        2.6 * _ammonite((place - (-1.3 - 0.9j)) * np.exp(0.55j) / 0.98),
    ]
    height = ndimage.gaussian_filter(disc * (1.2 + np.max(raised, axis=0)), 0.7)
    albedo = 0.5 + 0.35 * disc
    for azimuth, size in [(222, 1.5), (250, 2.0), (280, 2.5), (313, 2.0)]:
        offset = (place - 14.4 * np.exp(1j * np.radians(azimuth))) * np.exp(-1j * np.radians(azimuth + 180))
        folded = np.abs(offset) * np.exp(1j * np.abs((np.angle(offset) + np.pi / 5) % (2 * np.pi / 5) - np.pi / 5))
        albedo -= 0.74 * _step(-((folded - size) * np.exp(-1.2j)).real, camera.pixel_size)
    order = np.arange(24)
    lights = Lights.from_angles(np.round(np.degrees(GOLDEN_ANGLE * order + 2.3) % 360), np.linspace(12, 46.5, 24))
    return Scene(
        height,
        lights,
        camera,
        albedo=albedo,
        gloss=0.08 * disc,
        ambient=0.015,
        bounce=0.04,
        lamp_radius=1.5,
        noise=0.006,
    )


def _torch() -> Scene:
    """The medal under a torch held by hand: near, with an uneven beam, a camera's curve and a rough light file."""
    lights = Lights.from_angles(np.arange(12) * 30 + 10, np.tile([16, 34], 6))
    return replace(_medal(), lights=lights, roughness=0.2, seed=5).under("torch")


def _particles() -> Scene:
    """Domes on a flat film, shadowed from the upper left at 15 degrees, and printed with the shadows dark."""
    camera = Camera(2.0, "nm")
    place = _table((336, 416), camera)
    domes = [top * np.sqrt(np.maximum(1 - np.abs((place - x - 1j * y) / r) ** 2, 0)) for x, y, r, top in PARTICLES]
    grain = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(place.shape), 1.2)
    return Scene(
        ndimage.gaussian_filter(np.max(domes, axis=0), 0.6),
        Lights.from_angles(160, 15),
        camera,
        albedo=0.95 + 0.3 * grain,
        ambient=0.03,
        lamp_radius=0.4,
        noise=0.03,
    )


_SCENES: dict[str, Callable[[], Scene]] = {"medal": _medal, "particles": _particles, "torch": _torch}
SAMPLES = tuple(_SCENES)


def sample_scene(name: str) -> Scene:
    """One of `SAMPLES`, with its true height. Its ``capture()`` gives the photographs."""
    if name not in _SCENES:
        raise InputError(f"there is no sample {name!r}: choose from {', '.join(SAMPLES)}")
    return _SCENES[name]()


def write_sample(name: str, folder: str | PathLike[str]) -> Path:
    """Write a sample's photographs, lights.csv and capture.toml into `folder`, over any of the same names."""
    capture, folder = sample_scene(name).capture(), Path(folder)
    assert capture.lights is not None
    names = [f"{name}{k + 1:02}.png" for k in range(len(capture.lights))]

    def write(k: int) -> None:
        Image.fromarray(np.rint(255 * to_srgb(capture.images[k])).astype(np.uint8)).save(folder / names[k])

    folder.mkdir(parents=True, exist_ok=True)
    each(write, range(len(names)))
    write_lights(folder / "lights.csv", capture.lights, names)
    write_camera(folder / "capture.toml", capture.camera)
    return folder
