"""A scene of the family, path-traced by Mitsuba 3: true interreflections and perspective, and Disney's material.

It needs ``pip install mitsuba``, and LLVM 19 named in ``DRJIT_LIBLLVM_PATH``. Metal and paint are left out.
"""

import mitsuba as mi
import numpy as np

from napari_shapesmooth import Capture
from napari_shapesmooth.geometry.mesh import grid_mesh, true_places
from napari_shapesmooth.geometry.resampling import shrink

from . import scenes

mi.set_variant("llvm_ad_rgb")
SIZE = 256
RAYS = 32
BOUNCES = 4


def surface(scene, rng):
    """The height as the camera sees it, in a mesh that reaches a little beyond the picture."""
    height = np.pad(np.float32(scene.height), 4, "edge")
    grid = grid_mesh(height)
    material = {"type": "principled", "base_color": 0.7, "roughness": rng.uniform(0.35, 0.8), "specular": 0.5}
    properties = mi.Properties()
    properties["bsdf"] = mi.load_dict(material)
    mesh = mi.Mesh("surface", len(grid.vertices), len(grid.triangles), props=properties)
    arrays = mi.traverse(mesh)
    arrays["vertex_positions"] = np.float32(true_places(grid.vertices, height.shape, scene.camera)).ravel()
    arrays["faces"] = np.uint32(grid.triangles).ravel()
    arrays.update()
    return mesh


def traced_case(seed):
    name, scene = scenes.scene(seed, SIZE)
    rig, rng, distance = scene.rig, np.random.default_rng(seed), scene.camera.distance
    camera = {
        "type": "perspective",
        "fov": float(np.degrees(2 * np.arctan(SIZE / 2 / distance))),
        "far_clip": 1e6,
        "to_world": mi.ScalarTransform4f().look_at([0, 0, float(distance)], [0, 0, 0], [0, 1, 0]),
        "film": {"type": "hdrfilm", "width": SIZE, "height": SIZE, "rfilter": {"type": "box"}},
    }
    lamp = {"type": "spot", "cutoff_angle": float(np.degrees(2.4 * rig.width)), "beam_width": 1.0, "intensity": 1.0}
    room = {"type": "constant", "radiance": float(scene.ambient / np.pi / (rig.lights.vectors**2).sum(axis=1).mean())}
    parts = {"integrator": {"type": "path", "max_depth": BOUNCES}, "camera": camera, "lamp": lamp, "room": room}
    world = mi.load_dict({"type": "scene", "surface": surface(scene, rng), **parts})
    settings, pictures = mi.traverse(world), []
    for k, (place, aim) in enumerate(zip(rig.lights.vectors.tolist(), rig.aims.tolist(), strict=True)):
        settings["lamp.to_world"] = mi.Transform4f().look_at(place, aim, [0, 0, 1])
        settings.update()
        pictures.append(np.array(mi.render(world, spp=RAYS, seed=k))[..., 1] * rig.strengths[k])
    light = np.clip(0.8 * np.array(pictures) / np.quantile(pictures, 0.995), 0, 1)
    images, height = (
        np.array([scenes.stored(rig.developed(each)) for each in light]),
        shrink(scene.height, scenes.FINER),
    )
    name = ", ".join(name.split(", ")[::2])
    return scenes.Case(name, Capture(images, rig.noted), height, None, rig.lights, np.ones(height.shape, bool))
