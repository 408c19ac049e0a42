"""What goes wrong in real captures, and is in no light file."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from napari_shapesmooth import Lights

TROUBLES = ("auto exposure", "local tone", "stray light", "dark ground", "textured ground", "strip lamp", "bump")
# Each trouble befalls about this share of the scenes.
CHANCE = 0.25
MIDDLE_GREY = 0.2
# A strip lamp is points at these azimuths from its middle, in degrees.
STRIP = np.linspace(-12, 12, 7)


def draw(seed, has_ground):
    """The troubles of one scene. A ground is dark or textured more often, as few scenes have one."""
    rng = np.random.default_rng([seed, 1])
    drawn = {name for name in TROUBLES if "ground" not in name and rng.random() < CHANCE}
    if has_ground:
        drawn.add(rng.choice(["", "dark ground", "textured ground"]))
    return tuple(name for name in TROUBLES if name in drawn)


def with_ground(scene, troubles):
    """The scene on velvet, or on wood with the ruled lines of a cutting mat."""
    rng = np.random.default_rng([scene.seed, 2])
    size = len(scene.height)
    tint = np.ones((size, size))
    if "dark ground" in troubles:
        tint *= rng.uniform(0.04, 0.1)
    if "textured ground" in troubles:
        grain = ndimage.gaussian_filter(rng.standard_normal((size, size)), (size / 150, size / 15))
        ruled = (np.indices((size, size)) % (size // 9) < size / 150).any(axis=0)
        tint *= np.where(ruled, 1.3, 0.5 * np.exp(0.35 * grain / grain.std()))
    tint = np.where(scene.height == 0, tint, 1)
    return replace(scene, albedo=scene.albedo * tint, gloss=scene.gloss * np.minimum(tint, 1))


def lamp_parts(scene, troubles):
    """Scenes whose mean light is this scene's, before the camera's curve: one for each point of the lamp."""
    if "stray light" in troubles:
        lit_plane = scene.lights.directions[:, 2].mean()
        scene = replace(scene, ambient=lit_plane * np.random.default_rng([scene.seed, 3]).uniform(0.2, 0.45))
    if "strip lamp" not in troubles:
        return [scene]
    parts = []
    for angle in np.radians(STRIP):
        turn = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
        lights = Lights(scene.lights.vectors @ turn, scene.lights.near)
        rig = scene.rig and replace(scene.rig, lights=lights)
        parts.append(replace(scene, lights=lights, rig=rig, lamp_radius=0))
    return parts


def through_camera(light, k, count, seed, troubles):
    """What the camera makes of the light of photograph `k` of `count`, before its curve."""
    rng = np.random.default_rng([seed, 4])
    if "bump" in troubles and k >= 2 * count / 3:
        shift = len(light) * rng.uniform(0.005, 0.015) * np.exp(2j * np.pi * rng.random())
        light = ndimage.shift(light, (shift.real, shift.imag), order=1, mode="nearest")
    if "auto exposure" in troubles:  # The mean becomes middle grey, unless that would burn out the object.
        light = light * min(MIDDLE_GREY / light.mean(), 0.9 / np.quantile(light, 0.98))
    if "local tone" in troubles:  # Dark neighbourhoods are lifted and bright ones held back.
        neighbourhood = ndimage.gaussian_filter(np.log(light + 0.01), len(light) / 16, truncate=2)
        light = light * np.exp(-0.4 * (neighbourhood - np.log(MIDDLE_GREY)))
    return np.clip(light, 0, 1)
