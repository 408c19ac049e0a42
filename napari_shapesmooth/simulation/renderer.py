"""Photographs of a known surface."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..capture.model import Capture
from ..capture.photographs import Photographs
from ..common.compiled import f32
from ..common.errors import InputError
from ..geometry.camera import Camera
from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..geometry.rays import cast_light
from .rigs import Rig

# A broad lamp is this many points, on a spiral that fills its disc evenly.
LAMP_POINTS = 12
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True, eq=False)
class Scene:
    """A surface, in the camera's unit, with its material and its lamps.

    ``albedo``, ``gloss`` (the strength of a highlight) and ``shininess`` (its Blinn-Phong exponent) are numbers or
    pictures; bare metal is little albedo and much gloss. ``ambient`` light, and the light that ``bounce``s from the
    lit surface nearby, are shares of a lamp's. ``lamp_radius`` is in degrees and softens shadows. ``noise`` is the
    standard deviation at white, and falls with the square root of the light. ``strengths`` has one factor a lamp.
    ``roughness`` is Oren and Nayar's, in radians. `under` gives the scene a ``rig``.
    """

    height: np.ndarray
    lights: Lights
    camera: Camera = field(default_factory=Camera)
    albedo: np.ndarray | float = 0.7
    gloss: np.ndarray | float = 0.0
    shininess: np.ndarray | float = 30.0
    ambient: float = 0.02
    bounce: float = 0.0
    lamp_radius: float = 0.0
    noise: float = 0.0
    strengths: np.ndarray | None = None
    seed: int = 0
    roughness: np.ndarray | float = 0.0
    rig: Rig | None = None

    def __post_init__(self) -> None:
        if np.ndim(self.height) != 2 or min(np.shape(self.height)) < 2 or not np.isfinite(self.height).all():
            raise InputError(f"a height must be one finite picture of at least 2 x 2, not {np.shape(self.height)}")
        if self.camera.distance and np.max(self.height) >= self.camera.distance:
            raise InputError(f"the surface rises to {np.max(self.height):g}, past the lens at {self.camera.distance:g}")

    def under(self, kind: str) -> "Scene":
        """This scene under a real rig, drawn from its seed, whose lamps stand in about the same directions."""
        span = max(np.shape(self.height)) * self.camera.pixel_size
        rig = Rig.draw(self.lights, span, kind, np.random.default_rng([self.seed, len(self.lights)]))
        return replace(self, lights=rig.lights, strengths=rig.strengths, rig=rig)

    @property
    def noted_lights(self) -> Lights:
        """What the light file says."""
        return self.rig.noted if self.rig else self.lights

    @cached_property
    def frame(self) -> Frame:
        return Frame.build(np.shape(self.height), self.lights, self.camera)

    @cached_property
    def _relief(self) -> np.ndarray:
        return self.frame.relief(np.asarray(self.height, np.float32))

    @cached_property
    def _geometry(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pixel's place, normal and direction to the camera, as (down, right, up) on the first axis."""
        frame, relief = self.frame, self._relief
        offsets = np.indices(frame.shape, np.float32) - f32(frame.centre)[:, None, None]
        places = np.concatenate([offsets, relief[None]]) / (1 + relief * frame.convergence)
        normals = np.cross(np.gradient(places, axis=1), np.gradient(places, axis=2), axis=0)
        views = np.concatenate([-offsets * frame.convergence, np.ones_like(relief)[None]])
        return places, _unit(normals), _unit(views)

    def lit(self, k: int) -> np.ndarray:
        """The true mask of photograph `k`: the share of its lamp that each pixel sees, from 0 to 1."""
        if not self.lamp_radius:
            return cast_light(self._relief, self.frame, k)
        lamp, order = self.lights.vectors[k], np.arange(LAMP_POINTS)
        disc = np.sqrt((order + 0.5) / LAMP_POINTS) * np.exp(1j * GOLDEN_ANGLE * order)
        across = np.linalg.svd(lamp[None])[2][1:] * np.linalg.norm(lamp) * np.tan(np.radians(self.lamp_radius))
        points = lamp + np.column_stack([disc.real, disc.imag]) @ across
        points[:, 2] = np.maximum(points[:, 2], 0.01 * lamp[2])
        frame = Frame.build(self.frame.shape, replace(self.lights, vectors=points), self.camera)
        return sum((cast_light(self._relief, frame, point) for point in range(LAMP_POINTS)), f32(0)) / LAMP_POINTS

    def photograph(self, k: int) -> np.ndarray:
        """Photograph `k`, as linear values from 0 to 1."""
        places, normals, views = self._geometry
        toward = f32(self.frame.lamps_from_centre[k])[:, None, None]
        light = self.lit(k) * np.float32(1 if self.strengths is None else self.strengths[k])
        if self.lights.near:
            toward = toward - places
            light *= np.float32((self.frame.lamps_from_centre**2).sum(1).mean()) / (toward**2).sum(0)
        toward = _unit(toward)
        facing = np.maximum((normals * toward).sum(0), 0)
        if self.rig:
            light *= self.rig.beam_at(k, toward)
        diffuse = light * facing
        if np.any(self.roughness):
            variance, seen = np.square(self.roughness, dtype=np.float32), (normals * views).sum(0)
            back = np.maximum((toward * views).sum(0) - facing * seen, 0) / np.maximum(np.maximum(facing, seen), 0.1)
            diffuse *= 1 - 0.5 * variance / (variance + 0.33) + 0.45 * variance / (variance + 0.09) * back
        if self.bounce:
            diffuse += self.bounce * ndimage.uniform_filter(diffuse, max(self.frame.shape) // 8 + 1)
        picture = self.albedo * (diffuse + self.ambient)
        if np.any(self.gloss):
            mirroring = np.maximum((normals * _unit(toward + views)).sum(0), 0)
            picture += self.gloss * light * np.minimum(4 * facing, 1) * mirroring**self.shininess
        if self.noise:
            grain = np.random.default_rng([self.seed, k]).standard_normal(picture.shape, np.float32)
            picture += self.noise * np.sqrt(picture + 0.01) * grain
        picture = np.clip(picture, 0, 1)
        return (self.rig.developed(picture) if self.rig else picture).astype(np.float32)

    def capture(self) -> Capture:
        """All the photographs, each rendered when it is asked for. Of a rig, only what its light file says is told."""
        images = Photographs(self.photograph, (len(self.lights), *self.frame.shape))
        return Capture(images, self.noted_lights, camera=self.camera)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=0)
