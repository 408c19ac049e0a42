"""How sharp the edge of a disc 80 pixels thick comes out of 24 pictures of 12 megapixels, with and without shading."""

import numpy as np
from scipy import ndimage

import napari_shapesmooth as ss
from napari_shapesmooth.common.parallel import each
from napari_shapesmooth.simulation.renderer import Scene

SHAPE, RADIUS, THICKNESS = (3000, 4000), 700, 80


def main() -> None:
    rows, columns = np.ogrid[: SHAPE[0], : SHAPE[1]]
    true = np.float32(THICKNESS * np.clip(RADIUS + 0.5 - np.hypot(rows - 1500, columns - 2000), 0, 1))
    scene = Scene(true, ss.Lights.from_angles(np.arange(24) * 15 + 4, np.tile([15, 35], 12)), noise=0.01)
    scene.photograph(0)  # the scene works out its geometry once, before threads share it
    stored = each(lambda k: np.uint16(65535 * scene.photograph(k)), range(24))
    capture, angles = ss.Capture(np.array(stored), scene.lights), np.linspace(0, 2 * np.pi, 360, endpoint=False)
    radii = RADIUS + np.arange(-40, 40, 0.05)
    rays = [1500 + np.outer(np.sin(angles), radii), 2000 + np.outer(np.cos(angles), radii)]
    for shading in (True, False):
        profiles = ndimage.map_coordinates(ss.reconstruct(capture, shading=shading).height, rays, order=1)
        top, foot = profiles[:, :100].mean(axis=1, keepdims=True), profiles[:, -100:].mean(axis=1, keepdims=True)
        widths = 0.05 * (abs((profiles - foot) / (top - foot) - 0.5) < 0.4).sum(axis=1)
        print(
            f"shading={shading}: from a tenth to nine tenths in {widths.mean():.1f} px, at worst {widths.max():.1f} "
            f"(target: <= 2.5); the step is {np.mean(top - foot) / THICKNESS - 1:+.1%} off (within 3%)",
            flush=True,
        )
