"""A seeded family of scenes that varies shape, material, ambient light, noise and the number of lamps.

Each is rendered at twice the size, averaged down and stored as a JPEG, so no pixel is what the solver's model makes.
"""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from napari_shapesmooth import Camera, Capture, Lights
from napari_shapesmooth.geometry.resampling import shrink
from napari_shapesmooth.simulation.renderer import Scene

FINER = 2
LAMPS = (4, 8, 16, 24, 48, 100, 12)


def blotches(rng, size, width):
    """Smooth noise of unit variance, in blotches about `width` of the picture across."""
    noise = ndimage.gaussian_filter(rng.standard_normal((size, size)), width * size / 2, mode="wrap")
    return (noise - noise.mean()) / noise.std()


def hills(rng, size):
    return size * (0.022 * blotches(rng, size, 0.1) + 0.002 * blotches(rng, size, 0.025))


def blocks(rng, size):
    y, x = np.indices((size, size)) / size
    height = np.zeros((size, size))
    for _ in range(7):
        turned = (x + 1j * y - complex(*rng.uniform(0.2, 0.8, 2))) * np.exp(1j * rng.uniform(0, np.pi))
        inside = (abs(turned.real) < rng.uniform(0.04, 0.14)) & (abs(turned.imag) < rng.uniform(0.04, 0.1))
        height = np.maximum(height, inside * rng.uniform(0.02, 0.07))
    return size * height


def coin(rng, size):
    y, x = np.indices((size, size)) / size
    radius = np.hypot(x - rng.uniform(0.45, 0.55), y - 0.5) / 0.33
    face = 0.004 * np.tanh(3 * blotches(rng, size, 0.04)) * (radius < 0.8) + 0.006 * (radius > 0.88)
    return size * (radius < 1) * (0.045 + ndimage.gaussian_filter(face, size / 200))


def pebbles(rng, size):
    y, x = np.indices((size, size)) / size
    height = np.zeros((size, size))
    for across, down, radius in rng.uniform([0.1, 0.1, 0.04], [0.9, 0.9, 0.13], (14, 3)):
        height = np.maximum(height, 0.8 * np.sqrt(np.maximum(radius**2 - (x - across) ** 2 - (y - down) ** 2, 0)))
    return size * height


def tablet(rng, size):
    grooves = np.maximum(1 - 3 * abs(blotches(rng, size, 0.06)), 0)
    return size * (0.012 * blotches(rng, size, 0.25) - 0.018 * grooves)


SHAPES = (hills, blocks, coin, pebbles, tablet)
MATERIALS = ("matte", "painted", "glossy", "metal")


def material(name, rng, height):
    """The keywords of Scene. Metal lies on a matte table, where there is one."""
    size = len(height)
    tint = 0.6 * np.exp(0.1 * blotches(rng, size, 0.03))
    if name == "matte":
        return {"albedo": tint}
    if name == "painted":
        return {"albedo": tint * np.where(blotches(rng, size, 0.06) > 0.6, 0.12, 1)}
    if name == "glossy":
        return {"albedo": 0.7 * tint, "gloss": 0.6, "shininess": rng.uniform(20, 80)}
    metal = height != 0
    return {"albedo": np.where(metal, 0.05, tint), "gloss": 0.9 * metal, "shininess": rng.uniform(12, 40)}


def stored(photograph):
    """A photograph as it comes back from an sRGB JPEG."""
    encoded = np.where(photograph < 0.0031308, 12.92 * photograph, 1.055 * photograph ** (1 / 2.4) - 0.055)
    file = io.BytesIO()
    Image.fromarray(np.uint8(255 * encoded + 0.5)).save(file, "JPEG", quality=92)
    value = np.asarray(Image.open(file), np.float32) / 255
    return np.where(value < 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


@dataclass(frozen=True)
class Case:
    """A capture with its true height and its true lit shares."""

    name: str
    capture: Capture
    height: np.ndarray
    lit: np.ndarray

    def error(self, height):
        """The mean error at true scale, over the true height's standard deviation."""
        difference = height - self.height
        return float(np.abs(difference - np.median(difference)).mean() / self.height.std())


def photographed(name, scene):
    """The case of a scene that was made FINER times too large, with pixels of size 1 / FINER."""
    images = np.array([stored(shrink(photograph, FINER)) for photograph in scene.capture().images])
    lit = np.array([shrink(scene.lit(k), FINER) for k in range(len(images))])
    return Case(name, Capture(images, scene.lights), shrink(scene.height, FINER), lit)


def scene(seed, size=128):
    """The name and scene of one member. Any 20 seeds in a row pair every shape with every material."""
    rng = np.random.default_rng(seed)
    shape, surface, count = SHAPES[seed % 5], MATERIALS[seed % 4], LAMPS[seed % 7]
    height = shape(rng, FINER * size) / FINER
    azimuth = (np.arange(count) + rng.uniform(-0.2, 0.2, count)) * 360 / count + rng.uniform(0, 360)
    elevation = 15 + min(15 + 2 * count, 60) * (np.arange(count) * 0.618 % 1) ** 1.5
    return f"{shape.__name__}, {surface}, {count} lamps", Scene(
        height,
        Lights.from_angles(azimuth, elevation),
        Camera(1 / FINER),
        ambient=rng.choice([0.005, 0.03, 0.1]),
        bounce=rng.uniform(0.02, 0.15),
        lamp_radius=rng.choice([0, 1.5]),
        noise=rng.choice([0.005, 0.02, 0.05]),
        strengths=np.exp(rng.choice([0, 0.15]) * rng.standard_normal(count)),
        seed=seed,
        **material(surface, rng, height),
    )


def case(seed, size=128):
    return photographed(*scene(seed, size))
