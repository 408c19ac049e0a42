import numpy as np

from napari_shapesmooth import Camera
from napari_shapesmooth.geometry.normals import surface_normals


def test_a_plane_under_a_pinhole_has_one_normal_in_any_band():
    rows, columns = np.indices((30, 40))
    rise = 0.3 * (columns - 4) * 0.5 - 0.2 * (9 - rows) * 0.5
    height = (rise + 3) / (1 + rise / 50)  # Where each pixel's ray meets z = 0.3 x - 0.2 y + 3.
    camera = Camera(0.5, "mm", 50, (9, 4))
    normals = surface_normals(height, camera)
    assert abs(np.moveaxis(normals, 0, -1) - np.array([-0.3, 0.2, 1]) / np.sqrt(1.13)).max() < 2e-3
    for band in (slice(0, 1), slice(7, 12), slice(29, 30)):
        np.testing.assert_array_equal(surface_normals(height, camera, band), normals[:, band])
