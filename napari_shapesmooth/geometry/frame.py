"""The one place where the user's frame (x right, y up, real units) meets the arrays' (row, column, pixels).

Perspective and near lamps keep light rays straight in (row, column, u), where the *relief* ``u = f (D / depth - 1)``
for a focal length of ``f`` pixels and a lens ``D`` above the ground. Under an orthographic camera u is the height in
pixels. A lamp is then a homogeneous point (a, b, c, w): from a pixel it lies along ``(a - w row, b - w column)``, a
vector whose length is the *reach*, and u rises toward it by ``(c - w u) / reach`` a pixel.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .camera import Camera
from .lights import Lights
from .window import Window

# A lens is never taken to change a slope by more than one over this.
MOST_FORESHORTENING = 0.3


def user_axes(vectors: np.ndarray) -> np.ndarray:
    """The (x, y, z) of (..., 3) vectors that are (down, right, up)."""
    down, right, up = np.moveaxis(vectors, -1, 0)
    return np.stack([right, -down, up], axis=-1)


@dataclass(frozen=True, eq=False)
class Frame:
    """A pixel grid with its camera and lamps. ``convergence`` is 1 / f, which is 0 for an orthographic camera."""

    shape: tuple[int, int]
    lamps: np.ndarray
    near: bool
    centre: tuple[float, float]
    pixel_size: float
    convergence: float

    @classmethod
    def build(cls, shape: tuple[int, ...], lights: Lights, camera: Camera) -> "Frame":
        rows, columns = shape
        centre = camera.centre or ((rows - 1) / 2, (columns - 1) / 2)
        convergence = camera.pixel_size / camera.distance if camera.distance else 0.0
        x, y, z = lights.vectors.T / (camera.pixel_size if lights.near else 1)
        w = lights.near - z * convergence
        lamps = np.column_stack([w * centre[0] - y, w * centre[1] + x, z, w])
        return cls((rows, columns), lamps, lights.near, centre, camera.pixel_size, convergence)

    def with_lamps(self, toward: np.ndarray, near: bool, convergence: float) -> "Frame":
        """The frame with other `lamps_from_centre`, and another camera."""
        w = near - toward[:, 2] * convergence
        lamps = np.column_stack([toward[:, :2] + np.outer(w, self.centre), toward[:, 2], w])
        return replace(self, lamps=lamps, near=near, convergence=convergence)

    @property
    def lights(self) -> Lights:
        """The lamps in the user's frame."""
        down, right, up = self.lamps_from_centre.T * (self.pixel_size if self.near else 1)
        return Lights(np.column_stack([right, -down, up]), self.near)

    def coarser(self, factor: int) -> "Frame":
        """The frame whose pixels are blocks of `factor` x `factor` of these; the last blocks may be partial."""
        shift = (factor - 1) / 2
        a, b, c, w = self.lamps.T
        return Frame(
            (-(-self.shape[0] // factor), -(-self.shape[1] // factor)),
            np.column_stack([(a - w * shift) / factor, (b - w * shift) / factor, c / factor, w]),
            self.near,
            ((self.centre[0] - shift) / factor, (self.centre[1] - shift) / factor),
            self.pixel_size * factor,
            self.convergence * factor,
        )

    def cropped(self, window: Window) -> "Frame":
        """The frame of a window of these pixels."""
        lamps = self.lamps.copy()
        lamps[:, :2] -= lamps[:, 3:] * window.corner
        row, column = (self.centre - window.corner).tolist()
        return replace(self, shape=window.shape, lamps=lamps, centre=(row, column))

    def take(self, indices: Sequence[int]) -> "Frame":
        """The frame with these lamps only."""
        return replace(self, lamps=self.lamps[list(indices)])

    def turned(self, matrix: np.ndarray) -> "Frame":
        """The frame whose lamps are moved about the optical axis by a matrix on (down, right)."""
        moved = self.lamps_from_centre[:, :2] @ matrix.T + self.lamps[:, 3:] * self.centre
        return replace(self, lamps=np.column_stack([moved, self.lamps[:, 2:]]))

    @property
    def lamps_from_centre(self) -> np.ndarray:
        """Each lamp's (down, right, up) from the ground point on the optical axis: pixels if near, else a direction."""
        return self.lamps[:, :3] - self.lamps[:, 3:] * [*self.centre, 0]

    @property
    def directions(self) -> np.ndarray:
        """Unit vectors (down, right, up) toward the lamps, from the middle of the picture."""
        middle = (np.array(self.shape) - 1) / 2 - self.centre
        toward = self.lamps_from_centre - self.near * np.append(middle, 0)
        return toward / np.linalg.norm(toward, axis=1, keepdims=True)

    @property
    def headings(self) -> np.ndarray:
        """Unit vectors (down, right) along the table toward the lamps, and zero for a lamp overhead."""
        along = self.directions[:, :2]
        return along / (np.linalg.norm(along, axis=1, keepdims=True) + 1e-9)

    @property
    def one_sidedness(self) -> float:
        """0 if the lamps stand all round, and 1 if they all have one azimuth."""
        return float(np.linalg.norm(self.headings.sum(axis=0))) / max(len(self.lamps), 1)

    def height(self, relief: np.ndarray) -> np.ndarray:
        """Heights in the capture's unit, from relief."""
        return self.pixel_size * relief / (1 + relief * self.convergence)

    def height_of_step(self, relief: np.ndarray) -> np.ndarray:
        """How much height one pixel more of relief is."""
        return self.pixel_size / (1 + relief * self.convergence) ** 2

    def relief(self, height: np.ndarray) -> np.ndarray:
        """Relief, from heights in the capture's unit."""
        return height / (self.pixel_size - height * self.convergence)

    def true_slopes(self, slopes: np.ndarray, rows: np.ndarray, columns: np.ndarray, relief: np.ndarray) -> np.ndarray:
        """The (2, pixel) slopes of the relief at some pixels, without the foreshortening of a lens."""
        if not self.convergence:
            return slopes
        at_axis = relief - slopes[0] * (rows - float(self.centre[0])) - slopes[1] * (columns - float(self.centre[1]))
        return slopes / np.maximum(1 + float(self.convergence) * at_axis, MOST_FORESHORTENING)

    def ray_descent(
        self, lamps: np.ndarray, pixels: np.ndarray, relief: np.ndarray | float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The unit (row, column) along which each lamp's light passes its own pixel, and its fall in a pixel."""
        lamp = self.lamps[lamps]
        away = lamp[:, 3:] * pixels - lamp[:, :2]
        reach = np.maximum(np.hypot(*away.T), 1e-9)
        return away / reach[:, None], (lamp[:, 2] - lamp[:, 3] * relief) / reach

    def xy(self, pixels: np.ndarray) -> np.ndarray:
        """The (x, y) on the ground, in the capture's unit, of (..., 2) rows and columns."""
        return (pixels - self.centre)[..., ::-1] * [self.pixel_size, -self.pixel_size]

    def pixels(self, xy: np.ndarray) -> np.ndarray:
        """The (row, column) of (..., 2) places on the ground."""
        return (xy / [self.pixel_size, -self.pixel_size])[..., ::-1] + self.centre
