"""A seeded family of scenes that varies shape, material, rig, room light, noise, the lamps' number and troubles.

Each is rendered at twice the size, averaged down and stored as a JPEG, so no pixel is what the solver's model makes.
"""

import io
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image
from scipy import ndimage

from napari_shapesmooth import Camera, Capture, Lights
from napari_shapesmooth.geometry.resampling import shrink
from napari_shapesmooth.simulation.renderer import Scene

from . import troubles as real_life

FINER = 2
SIZE = 256
# The rig of each seed in turn, and its lamps.
RIGS = [
    ("torch", 24),
    ("dome", 36),
    ("torch", 12),
    ("ring", 8),
    ("torch", 16),
    ("dome", 64),
    ("torch", 20),
    ("ring", 16),
    ("torch", 6),
]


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


def sherd(rng, size):
    """A curved, inscribed thing that fills the picture."""
    y, x = np.indices((size, size)) / size - 0.5
    bow = rng.uniform(0.1, 0.25) * (x**2 + rng.uniform(0.3, 1) * y**2 + rng.uniform(-0.6, 0.6) * x * y)
    return size * (
        0.004 * blotches(rng, size, 0.15) - 0.01 * np.maximum(1 - 4 * abs(blotches(rng, size, 0.07)), 0) - bow
    )


def figurine(rng, size):
    """Balls that run into each other, with steep sides, well before a backdrop."""
    y, x = np.indices((size, size)) / size
    height = np.zeros((size, size))
    for across, down, radius in [(0.5, 0.5, 0.22), *rng.uniform([0.33, 0.33, 0.1], [0.67, 0.67, 0.17], (4, 3))]:
        height = np.maximum(height, np.sqrt(np.maximum(radius**2 - (x - across) ** 2 - (y - down) ** 2, 0)))
    return size * (height + 0.15 * (height > 0))


def panel(rng, size):
    """A painting: flat, but for its brushwork."""
    return size * 0.0004 * blotches(rng, size, 0.02)


SHAPES = (hills, blocks, coin, pebbles, tablet, sherd, figurine, panel)
MATERIALS = ("matte", "painted", "glossy", "metal", "gilded")
ON_GROUND = (blocks, coin, pebbles)


def material(name, rng, height):
    """The keywords of Scene. Metal lies on matte ground, where there is one."""
    size = len(height)
    tint = 0.6 * np.exp(0.1 * blotches(rng, size, 0.03))
    if name == "matte":
        return {"albedo": tint}
    if name == "painted":
        return {"albedo": tint * np.where(blotches(rng, size, 0.06) > 0.6, 0.12, 1)}
    if name == "glossy":
        return {"albedo": 0.7 * tint, "gloss": 0.6, "shininess": rng.uniform(20, 80)}
    metal = (height != 0) & (name == "metal" or blotches(rng, size, 0.1) > 0.5)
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
    """A capture with its true height, lit shares and lamps. Only what is ``inside`` has a surface to measure."""

    name: str
    capture: Capture
    height: np.ndarray
    lit: np.ndarray
    lights: Lights
    inside: np.ndarray
    troubles: tuple[str, ...] = ()

    def difference(self, height):
        difference = height - self.height
        return (difference - np.median(difference[self.inside])) * self.inside

    def error(self, height):
        """The mean error, tilt included, in hundredths of the picture's width."""
        return float(100 * np.abs(self.difference(height)[self.inside]).mean() / len(height))

    @property
    def plane_error(self):
        """The error of a flat plane, which any answer must beat."""
        return self.error(np.zeros_like(self.height))


def photographed(name, scene, troubles=()):
    """The case of a scene that was made FINER times too large, with pixels of size 1 / FINER."""
    count = len(scene.lights)
    parts = real_life.lamp_parts(real_life.with_ground(scene, troubles), troubles)
    parts = [replace(part, rig=part.rig and replace(part.rig, curve="gamma", contrast=0)) for part in parts]
    images = []
    for k in range(count):
        light = np.mean([part.photograph(k) for part in parts], axis=0)
        light = real_life.through_camera(light, k, count, scene.seed, troubles)
        images.append(stored(shrink(scene.rig.developed(light) if scene.rig else light, FINER)))
    lit = np.array([shrink(np.mean([part.lit(k) for part in parts], axis=0), FINER) for k in range(count)])
    height = shrink(scene.height, FINER)
    inside = ndimage.minimum_filter(height, 3) > 0 if "figurine" in name else np.ones(height.shape, bool)
    return Case(name, Capture(np.array(images), scene.noted_lights), height, lit, scene.lights, inside, tuple(troubles))


def scene(seed, size=SIZE, ideal=False):
    """The name and scene of one member. Any 40 seeds in a row pair every shape with every material."""
    rng = np.random.default_rng(seed)
    shape, surface, (kind, count) = SHAPES[seed % 8], MATERIALS[seed % 5], RIGS[seed % 9]
    height = shape(rng, FINER * size) / FINER
    order = np.arange(count)
    azimuth = (order + rng.uniform(-0.2, 0.2, count) * (kind == "torch")) * 360 / count + rng.uniform(0, 360)
    elevation = {
        "torch": np.where(order % 2, 35, 15) + rng.uniform(-4, 4, count),
        "dome": 12 + 55 * (order * 0.618 % 1) ** 1.3,
        "ring": np.full(count, rng.uniform(20, 35)),
    }[kind] + 20 * (shape is figurine)
    surfaces = {"gloss": 0.0, **material(surface, rng, height), "roughness": rng.uniform(0, 0.3)}
    if shape in ON_GROUND:  # of paper or of plastic
        ground = {"albedo": 0.6, "gloss": rng.choice([0, 0.15]), "roughness": rng.uniform(0, 0.4)}
        surfaces |= {name: np.where(height == 0, value, surfaces[name]) for name, value in ground.items()}
    if shape is figurine:
        surfaces |= {name: np.where(height == 0, 0.025, 1) * surfaces[name] for name in ("albedo", "gloss")}
    lit = Scene(
        height,
        Lights.from_angles(azimuth, elevation),
        Camera(1 / FINER, distance=None if ideal else size * rng.uniform(5, 12)),
        ambient=rng.choice([0.005, 0.03, 0.1]),
        bounce=rng.uniform(0.02, 0.15),
        lamp_radius=rng.choice([0, 1.5]),
        noise=rng.choice([0.005, 0.02, 0.05]),
        seed=seed,
        **surfaces,
    )
    return f"{shape.__name__}, {surface}, {kind} of {count}", lit if ideal else lit.under(kind)


def has_ground(seed):
    return SHAPES[seed % len(SHAPES)] in ON_GROUND


def case(seed, size=SIZE, ideal=False, troubles=None):
    """One member. Its `troubles` are drawn from its seed unless they are named, or it is `ideal`."""
    if troubles is None:
        troubles = () if ideal else real_life.draw(seed, has_ground(seed))
    return photographed(*scene(seed, size, ideal), troubles)
