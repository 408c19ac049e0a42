"""Fixed instruments: a microscope's segmented ring light, and an SEM's segmented detector.

Light is summed over points of each lamp, with a shadow for each point. By reciprocity, a detector's segment acts as a
lamp. Nothing here is shared with the model that the solver fits.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..capture.model import Capture
from ..capture.photographs import Photographs
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..geometry.normals import surface_normals, table_places
from ..geometry.rays import cast_light
from ..geometry.resampling import shrink
from .specimens import Specimen

# The surface is rendered this many times finer than the pixels.
FINER = 2
# A segment is this many points along its arc, at each of this many elevations.
ALONG_ARC = 5
ACROSS_ARC = 2
# Stray light comes evenly from these directions, which have equal solid angles.
SKY = Lights.from_angles(np.arange(24) * 137.5, np.degrees(np.arcsin((np.arange(24) + 0.5) / 24)))
# Where the surface hides the sky, it shines back with its own mean brightness over this share of the picture's width.
BOUNCE_REACH = 0.03
# A white plane in the middle of the picture has this brightness under a lamp of gain 1.
WHITE = 0.55


@dataclass(frozen=True, eq=False)
class Instrument:
    """An orthographic camera with a picture of this ``shape``, and lamps that never move.

    ``lamps`` is (lamp, point, 3): the x, y and z of each lamp's points, in the camera's unit. Each point is aimed at
    the middle of the ground, and its beam falls as the cosine to the power ``beam``. ``stray`` is a share of a lamp's
    light. A photograph is ``(gain * vignetting * light + black) ** gamma``, with each lamp's own gain and black;
    ``vignetting`` is the share lost in the corners. ``blur`` is in pixels, and ``noise`` is the standard deviation at
    white. An electron beam's yield grows with the surface's tilt, as its secant to the power ``tilt_yield``.
    """

    shape: tuple[int, int]
    camera: Camera
    lamps: np.ndarray
    gains: np.ndarray
    blacks: np.ndarray
    beam: float = 0.0
    stray: float = 0.0
    vignetting: float = 0.0
    gamma: float = 1.0
    blur: float = 0.0
    noise: float = 0.0
    tilt_yield: float = 0.0

    @classmethod
    def ring_light(cls, shape: tuple[int, int], camera: Camera, segments: int = 4, seed: int = 0) -> "Instrument":
        """A ring of LEDs, so near that each segment's light falls by several times across the picture."""
        rng = np.random.default_rng(seed)
        distance = max(shape) * camera.pixel_size * rng.uniform(0.9, 1.5)
        lowest = rng.uniform(30, 45)
        return cls(
            shape,
            camera,
            lamps=distance * _segments(segments, rng.uniform(0, 360), rng.uniform(0.4, 0.9), (lowest, lowest + 10)),
            gains=np.exp(0.1 * rng.standard_normal(segments)),
            blacks=np.full(segments, rng.uniform(0.01, 0.05)),
            beam=rng.uniform(1, 5),
            stray=rng.uniform(0.1, 0.35),
            vignetting=rng.uniform(0.1, 0.3),
            gamma=rng.uniform(0.85, 1.1),
            blur=0.6,
            noise=0.006,
        )

    @classmethod
    def sem(cls, shape: tuple[int, int], camera: Camera, segments: int = 4, seed: int = 0) -> "Instrument":
        """A detector of backscattered electrons. Each segment has its own contrast and brightness."""
        rng = np.random.default_rng(seed)
        distance = 50 * max(shape) * camera.pixel_size
        lowest = rng.uniform(35, 50)
        gains = rng.uniform(1.6, 2.2, segments)
        return cls(
            shape,
            camera,
            lamps=distance * _segments(segments, rng.uniform(0, 360), 0.95, (lowest, lowest + 25)),
            gains=gains,
            blacks=rng.uniform(0.4, 0.55, segments) - gains * WHITE * 0.6,
            blur=0.5,
            noise=0.03,
            tilt_yield=rng.uniform(0.2, 0.5),
        )

    @property
    def lights(self) -> Lights:
        """The middle of each lamp."""
        return Lights(self.lamps.mean(axis=1), near=True)

    def height(self, specimen: Specimen) -> np.ndarray:
        """The specimen's true height in each pixel."""
        return shrink(_Stage(self, specimen, 0).height, FINER)

    def capture(self, specimen: Specimen, seed: int = 0) -> Capture:
        """The specimen's photographs, from 0 to 1, each rendered when it is asked for. The lamps are not told."""
        stage = _Stage(self, specimen, seed)
        return Capture(Photographs(stage.photograph, (len(self.lamps), *self.shape)), None, camera=self.camera)


def _segments(count: int, turn: float, fill: float, elevations: tuple[float, float]) -> np.ndarray:
    """Unit vectors (segment, point, 3) over the segments of a ring, of which they take up the share `fill`."""
    along = fill * ((np.arange(ALONG_ARC) + 0.5) / ALONG_ARC - 0.5)
    azimuth = turn + (np.arange(count)[:, None, None] + along[:, None]) * 360 / count
    elevation = np.interp((np.arange(ACROSS_ARC) + 0.5) / ACROSS_ARC, [0, 1], elevations)
    azimuth, elevation = np.broadcast_arrays(azimuth, elevation)
    return Lights.from_angles(azimuth.ravel(), elevation.ravel()).vectors.reshape(count, -1, 3)


class _Stage:
    """A specimen in an instrument, on the finer grid. Vectors are (x, y, z) on the first axis."""

    def __init__(self, instrument: Instrument, specimen: Specimen, seed: int) -> None:
        self.instrument = instrument
        self.specimen = specimen
        self.seed = seed
        self.camera = Camera(instrument.camera.pixel_size / FINER, instrument.camera.unit)
        shape = (FINER * instrument.shape[0], FINER * instrument.shape[1])
        x, y = np.broadcast_arrays(*table_places(shape, self.camera))
        self.height = np.asarray(specimen.height(x, y), np.float32)
        self.places = np.array([x, y, self.height])
        self.normals = surface_normals(self.height, self.camera)
        self.albedo = specimen.albedo_picture(shape, np.random.default_rng(seed))

    def photograph(self, k: int) -> np.ndarray:
        instrument = self.instrument
        diffuse, mirrored = self._direct(instrument.lamps[k])
        diffuse = self.albedo * (diffuse + instrument.stray * self._openness)
        nearby = ndimage.gaussian_filter(diffuse, BOUNCE_REACH * max(diffuse.shape), truncate=2)
        light = diffuse + self.albedo * (1 - self._openness) * nearby + mirrored
        light /= np.maximum(self.normals[2], 0.1) ** instrument.tilt_yield

        off_axis = self.places[0] ** 2 + self.places[1] ** 2
        light *= 1 - instrument.vignetting * off_axis / off_axis.max()
        light = WHITE * shrink(ndimage.gaussian_filter(light, FINER * instrument.blur), FINER)
        light += instrument.noise * np.sqrt(light) * np.random.default_rng([self.seed, k]).standard_normal(light.shape)
        signal = np.clip(instrument.gains[k] * light + instrument.blacks[k], 0, 1)
        return (signal**instrument.gamma).astype(np.float32)

    def _visible(self, lights: Lights, k: int) -> np.ndarray:
        frame = Frame.build(self.height.shape, lights, self.camera)
        return cast_light(frame.relief(self.height), frame, k)

    def _direct(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The light that falls from a lamp's points, and that which is mirrored, over what falls on the middle."""
        lights = Lights(points, near=True)
        falling = np.zeros_like(self.height)
        mirrored = np.zeros_like(self.height)
        for k, point in enumerate(points.astype(np.float32)):
            toward = point[:, None, None] - self.places
            distance = np.linalg.norm(toward, axis=0)
            toward /= distance
            on_axis = np.maximum(np.tensordot(point / np.linalg.norm(point), toward, 1), 0)
            arriving = self._visible(lights, k) * on_axis**self.instrument.beam * (point @ point) / distance**2
            facing = np.maximum((self.normals * toward).sum(axis=0), 0)
            falling += arriving * facing
            mirrored += arriving * facing * self._gloss(toward, facing)
        on_middle = lights.directions[:, 2].sum()
        return falling / on_middle, mirrored / on_middle

    def _gloss(self, toward: np.ndarray, facing: np.ndarray) -> np.ndarray:
        """Pi times Cook and Torrance's reflectance, with GGX facets and Smith's masking."""
        alpha_squared = self.specimen.roughness**2
        up = self.normals[2]
        halfway = (facing + up) / np.sqrt(2 + 2 * toward[2])
        facets = alpha_squared / (1 + (alpha_squared - 1) * np.minimum(halfway, 1) ** 2) ** 2
        masking = [cosine + np.sqrt(alpha_squared + (1 - alpha_squared) * cosine**2) for cosine in (facing, up)]
        return self.specimen.gloss * facets / (masking[0] * masking[1])

    @cached_property
    def _openness(self) -> np.ndarray:
        """The stray light that reaches each place, over that on an open plane."""
        total = np.zeros_like(self.height)
        for k, direction in enumerate(SKY.vectors):
            total += self._visible(SKY, k) * np.maximum(np.tensordot(direction, self.normals, 1), 0)
        return np.minimum(total / SKY.vectors[:, 2].sum(), 1)
