"""The areal parameters against surfalize's. It is under the GPL, so no extra installs it."""

import numpy as np
import pytest
from scipy import ndimage

import napari_shapesmooth as ss

surfalize = pytest.importorskip("surfalize", reason="pip install surfalize to compare with it")
pytestmark = pytest.mark.filterwarnings("ignore")


def surfaces():
    random = np.random.default_rng(1)

    def field(widths, turn=0):
        noise = ndimage.gaussian_filter(random.normal(size=(900, 900)), widths)
        noise = ndimage.rotate(noise, turn, reshape=False)[200:700, 150:750]
        return noise / noise.std()

    rows, columns = np.indices((500, 600))
    return {
        "blasted": 0.3 * np.exp(0.3 * field((5, 3), 70)),
        "ground": 0.2 * field((12, 2), 30) + 0.02 * field(3) ** 2,
        "honed": 0.5 * np.minimum(field((2, 8), 40) + 0.6, 0.15 * field(2)),
        "dimpled": -np.exp(
            np.sin(0.2 * columns - 0.06 * rows) + 0.6 * np.sin(0.02 * columns + 0.08 * rows) + field(9) / 2
        ),
    }


@pytest.mark.parametrize(("name", "height"), surfaces().items())
def test_each_parameter_is_within_two_percent(name, height):
    theirs = surfalize.Surface(height, 0.5, 0.5).level()
    # The dimples are so deep that our plane leaves them out, and surfalize's does not.
    levelled, form = (theirs.data, "none") if name == "dimpled" else (height, "plane")
    ours = ss.measure(ss.read_height(levelled, "0.5um"), form=form).parameters
    expected = {symbol: float(getattr(theirs, symbol)()) for symbol in ours}
    found = {symbol: quantity.value for symbol, quantity in ours.items()}
    directions = found.pop("Std"), expected.pop("Std")
    print(name, directions, {symbol: f"{found[symbol] / expected[symbol] - 1:+.2%}" for symbol in found})
    if name in ("ground", "honed"):  # Where the lay is weak, surfalize finds the picture's edges: 0 or 90 degrees.
        assert directions[0] == pytest.approx(directions[1], abs=0.02 * 180)
    assert found == pytest.approx(expected, rel=0.02)
