import numpy as np
import pytest

from napari_shapesmooth.shading.interreflection import interreflection


def test_the_bottom_of_a_conical_pit_sees_the_share_of_the_closed_form():
    """Walls that rise at an angle e take sin(e)^2 of the cosine-weighted sky."""
    relief = np.float32(np.minimum(np.hypot(*(np.indices((81, 81)) - 40)), 30))
    gathered = interreflection(np.array([np.ones_like(relief), 3 * np.ones_like(relief)]), relief)
    assert gathered.openness[40, 40] == pytest.approx(0.5, rel=0.15)
    assert gathered.indirect[:, 40, 40] == pytest.approx([0.5, 1.5], rel=0.15)
    assert not gathered.indirect[:, 0, 0].any()  # from the flat top, nothing else is in view
