"""The camera."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Camera:
    """A fixed camera that looks straight down at the table.

    ``pixel_size`` is measured on the table, in ``unit``. With a ``distance`` from lens to table the camera
    is a pinhole, and without one it is orthographic. ``centre`` is the (row, column) of the optical axis,
    from which lamp positions are measured too; it is the middle of the picture unless that was cropped.
    """

    pixel_size: float = 1.0
    unit: str = "px"
    distance: float | None = None
    centre: tuple[float, float] | None = None
