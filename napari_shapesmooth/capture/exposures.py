"""How much each photograph was exposed, by its EXIF."""

from collections.abc import Sequence

import numpy as np

from ..formats.pictures import Picture


def relative_exposures(pictures: Sequence[Picture]) -> np.ndarray | None:
    """Time x ISO / f-number squared for each picture, over their median. None if that of any is unknown.

    An ISO speed or an f-number that no picture records, as with a manual lens or a microscope, is taken as fixed.
    """
    settings = np.array([picture.exposure for picture in pictures], float)
    seconds, iso, f_number = settings.T
    for setting in (iso, f_number):
        if np.isnan(setting).all():
            setting[:] = 1
    exposures = seconds * iso / f_number**2
    return exposures / np.median(exposures) if np.isfinite(exposures).all() else None
