import numpy as np
from scipy import ndimage

from napari_shapesmooth.lighting.grain import black_levels

BLACK = np.array([0.02, 0.05, 0.0, 0.03])
RUNS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])


def flat(mottle, bumps, fall_off=0.6):
    """A flat under four lamps, whose logarithm of light changes by `fall_off` from the middle to the edge."""
    rng = np.random.default_rng(0)
    albedo, *slopes = ndimage.gaussian_filter(rng.standard_normal((3, 200, 200)), (0, 2, 2)) * 7
    fields = np.exp(fall_off * np.tensordot(RUNS, np.mgrid[-1:1:200j, -1:1:200j], 1))
    light = 0.3 * fields * (1 + mottle * albedo) * (1 + bumps * np.tensordot(RUNS, slopes, 1))
    return light + BLACK[:, None, None] + 0.002 * rng.standard_normal(light.shape)


def test_a_mottled_flat_gives_each_black_level():
    np.testing.assert_allclose(black_levels(flat(0.03, 0)), BLACK, atol=0.005)


def test_bumps_or_noise_or_even_light_give_none():
    assert black_levels(flat(0.01, 0.03)) is None
    assert black_levels(flat(0, 0)) is None
    assert black_levels(flat(0.03, 0, fall_off=0)) is None
