"""Rendered micrographs of shadowed particles, each measured from the bare picture and its elevation."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

import napari_shapesmooth as ss
from napari_shapesmooth.common.settings import Settings
from napari_shapesmooth.pipeline.micrographs import Micrograph
from napari_shapesmooth.simulation.renderer import Scene
from napari_shapesmooth.simulation.samples import PARTICLES, sample_scene


class Specimen(NamedTuple):
    """A scene in pixels, with the row, column, radius and height of each particle."""

    scene: Scene
    particles: np.ndarray


def specimen(
    azimuth: float, elevation: float, count: int, grain: float, shape: str = "dome", seed: int = 0, side: int = 400
) -> Specimen:
    """Particles that do not touch one another, though their shadows may. `grain` is a share of the ground's light."""
    random = np.random.default_rng(seed)
    particles = np.empty((0, 4))
    while len(particles) < count:
        place = random.uniform(0, side, 2)
        radius = random.uniform(6, 14)
        top = radius * (2 if shape == "sphere" else random.uniform(0.7, 1.2))
        if (np.hypot(*(particles[:, :2] - place).T) > particles[:, 2] + radius + 1).all():
            particles = np.vstack([particles, [*place, radius, top]])
    rows, columns = np.indices((side, side))
    height = np.zeros((side, side))
    for row, column, radius, top in particles:
        cap = np.sqrt(np.maximum(1 - ((rows - row) ** 2 + (columns - column) ** 2) / radius**2, 0))
        height += top * {"dome": cap, "sphere": (cap > 0) * (1 + cap) / 2, "disc": cap > 0}[shape]
    speckle = ndimage.gaussian_filter(random.standard_normal(height.shape), 1.0)
    lights = ss.Lights.from_angles(azimuth, elevation)
    albedo = 0.8 * np.maximum(1 + grain * speckle / speckle.std(), 0)
    scene = Scene(
        ndimage.gaussian_filter(height, 0.5), lights, albedo=albedo, ambient=0.03, lamp_radius=0.4, noise=0.03
    )
    return Specimen(scene, particles)


def sample() -> Specimen:
    scene = sample_scene("particles")
    size = scene.camera.pixel_size
    particles = np.column_stack([scene.frame.pixels(PARTICLES[:, :2]), PARTICLES[:, 2:] / size])
    return Specimen(replace(scene, height=scene.height / size, camera=ss.Camera()), particles)


def cases() -> dict[str, Specimen]:
    return {
        "The sample": sample(),
        "Domes, 20 degrees": specimen(37, 20, 15, 0.08, seed=1),
        "Coarse grain": specimen(250, 15, 15, 0.2, seed=2),
        "Crowded": specimen(305, 18, 70, 0.08, seed=3),
        "Spheres, 30 degrees": specimen(90, 30, 15, 0.08, "sphere", seed=4),
        "Discs, 12 degrees": specimen(200, 12, 15, 0.08, "disc", seed=5),
    }


def owners(starts: np.ndarray, particles: np.ndarray) -> np.ndarray:
    """The true particle at each shadow's start."""
    return (np.linalg.norm(starts[:, None] - particles[:, :2], axis=2) - particles[:, 2]).argmin(axis=1)


def surface_errors(height: np.ndarray, true: Specimen, among: np.ndarray) -> tuple[np.ndarray, float]:
    """The relative error of each of these peaks, and the ground's greatest departure as a share of the tallest."""
    rows, columns = np.indices(height.shape)
    ground = ndimage.distance_transform_edt(true.scene.height < 0.05) > 3
    height = height - np.median(height[ground])
    peaks = [
        height[np.hypot(rows - row, columns - column) < radius + 1].max() / top - 1
        for row, column, radius, top in true.particles[among]
    ]
    return np.array(peaks), float(np.abs(height[ground]).max() / true.particles[:, 3].max())


def measured(true: Specimen) -> str:
    """A row of the table."""
    scene = true.scene
    micrograph = Micrograph.of("rendered", ss.Capture(scene.photograph(0)[None]), None, Settings())
    elevation = scene.lights.elevation[0]
    found = micrograph.particles(elevation)
    among = owners(found.starts, true.particles)
    errors = np.abs(found.heights / true.particles[among, 3] - 1)
    turn = (micrograph.azimuth - scene.lights.azimuth[0] + 180) % 360 - 180
    with warnings.catch_warnings(action="ignore", category=ss.InputWarning):
        peaks, ground = surface_errors(ss.reconstruct(micrograph.under(elevation)).height, true, among)
    peaks = np.abs(peaks)
    cells = [f"{abs(turn):.1f}", f"{len(among)} of {len(true.particles)}", f"{errors.mean():.1%}, {errors.max():.1%}"]
    return " | ".join([*cells, f"{peaks.mean():.1%}, {peaks.max():.1%}", f"{ground:.1%}"])


def main() -> None:
    print("| Micrograph | Azimuth | Measured | Heights: mean, worst | Peaks: mean, worst | Ground |")
    for name, true in cases().items():
        print(f"| {name} | {measured(true)} |", flush=True)
