"""Finding the ground in a height picture: the flat surface that the object lies on, however little of it shows.

The largest flat part is not it: a coin that fills the picture is larger. The ground reaches the picture's border, and
the object stands above it. Planes through three pixels of the border are tried, as in RANSAC (Fischler and Bolles).
"""

import numpy as np

from .levelling import fit_plane, sample_pixels

# The border is this share of the shorter side.
BORDER = 0.04
# So many planes are tried, on so many pixels of the border and of the whole picture. If a sixth of the border is
# ground, the chance that no trial lies wholly on it is 1 in 1,000.
TRIALS = 1500
SAMPLE = 1500
# A pixel is on a plane if it is within one of these shares of the relief. Of these the tightest is used that
# finds nearly, by this share, as much of the border as any.
TOLERANCES = (0.003, 0.01, 0.03, 0.08)
NEARLY = 0.9
# The ground holds this share of the picture.
OF_PICTURE = 0.02
# It lies all round if the middle of its part of the border is this near the picture's, in sides.
ALL_ROUND = 0.25
# It holds this share of the border. More is asked if it lies at one side, as one small corner cannot fix a tilt.
OF_BORDER = 0.15
OF_BORDER_AT_ONE_SIDE = 0.25
# It is flat: of all that lies within five tolerances of its plane, this share lies within one. A plane that only grazes
# a curved surface has up to 0.58, or more where the picture's edge cuts the surface off.
FLAT = 0.68
FLAT_AT_ONE_SIDE = 0.85
# A plane supports the object if no more than this share of the picture lies under it. None supports a pitted plate.
UNDER = 0.02


def ground_plane(height: np.ndarray, ground: np.ndarray, least_tilt: float = 0) -> np.ndarray:
    """The plane of the pixels `ground`, as a picture.

    A reconstruction's errors are smooth, so they pass for a small tilt. The plane is level unless it varies over the
    ground by more than the ground's unevenness, and by more than `least_tilt`, which is a height.
    """
    plane = fit_plane(height, ground, robust=True)
    if np.std(plane[ground]) > max(float(np.std((height - plane)[ground])), least_tilt):
        return plane
    return np.full(height.shape, np.median(height[ground]), np.float32)


def find_ground(height: np.ndarray, measured: np.ndarray | None = None) -> np.ndarray | None:
    """Which pixels are ground, or None if no flat ground is in view. It may be tilted."""
    measured = np.ones(height.shape, bool) if measured is None else measured
    width = max(round(BORDER * min(height.shape)), 1)
    border = np.ones(height.shape, bool)
    border[width:-width, width:-width] = False
    seen = measured[border].mean()
    if seen < OF_BORDER or min(height.shape) < 3:
        return None

    residual = height - fit_plane(height, measured)
    edge = _points(residual, border & measured)
    whole = _points(residual, measured)
    relief = max(np.ptp(np.percentile(whole[:, 3], [1, 99])), 1e-3 * np.abs(height[measured]).max(), 1e-30)
    triples = edge[np.random.default_rng(0).integers(len(edge), size=(TRIALS, 3))]
    planes = (np.linalg.pinv(triples[..., :3]) @ triples[..., 3:])[..., 0]
    from_edge = np.abs(edge[:, 3] - planes @ edge[:, :3].T)
    above = whole[:, 3] - planes @ whole[:, :3].T
    places = edge[:, 1:3] / height.shape - 0.5

    scores = np.zeros((len(TOLERANCES), TRIALS))
    supports = np.zeros(scores.shape, bool)
    for k, tolerance in enumerate(relief * np.array(TOLERANCES)):
        on_edge = from_edge < tolerance
        of_border = seen * on_edge.mean(axis=1)
        all_round = np.linalg.norm(on_edge @ places, axis=1) < ALL_ROUND * on_edge.sum(axis=1)
        of_picture = (np.abs(above) < tolerance).mean(axis=1)
        flatness = of_picture / (np.abs(above) < 5 * tolerance).mean(axis=1).clip(1e-9)
        flat = flatness >= np.where(all_round, FLAT, FLAT_AT_ONE_SIDE)
        large = (of_picture >= OF_PICTURE) & (of_border >= np.where(all_round, OF_BORDER, OF_BORDER_AT_ONE_SIDE))
        scores[k] = of_border * (flat & large)
        supports[k] = (above < -3 * tolerance).mean(axis=1) <= UNDER
    if not scores.any():
        return None
    if scores[supports].any():
        scores *= supports
    tightest = np.argmax(scores.max(axis=1) >= NEARLY * scores.max())
    return _on_plane(residual, planes[scores[tightest].argmax()], relief * TOLERANCES[tightest]) & measured


def _points(height: np.ndarray, where: np.ndarray) -> np.ndarray:
    """A sample of the pixels `where`, as rows of (1, row, column, height)."""
    pixels = sample_pixels(where, SAMPLE)
    return np.column_stack([np.ones(len(pixels)), pixels, height[tuple(pixels.T)]])


def _on_plane(height: np.ndarray, plane: np.ndarray, tolerance: float) -> np.ndarray:
    offset, down, right = plane
    rows, columns = np.ogrid[: height.shape[0], : height.shape[1]]
    return np.abs(height - np.add(offset + down * rows, right * columns, dtype=np.float32)) < tolerance
