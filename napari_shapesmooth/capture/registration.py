"""How far each photograph seems to have moved, at one scale, although the light differs in every one.

The fine detail is, in every photograph, a mixture of the same few pictures: the paint and the two slopes. Two
photographs in register therefore correlate, with either sign. The motions sought make the sum of the squares of all
those correlations greatest. A search over whole pixels gives the start, and Newton's method the rest.

Here a motion's stretch is in pixels too: it is how far the stretch moves a place of size 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .detail import ACROSS, DOWN, SIDE, Detail

REACH = 16  # the largest shift sought, in pixels
# The stretches that are tried, nearest first: zooms of up to 4 pixels, and turns of up to 7.
STRETCHES = np.array(sorted((complex(zoom, turn) for zoom in range(-4, 5) for turn in range(-7, 8)), key=abs))
CLEAR = 1.5  # how far a true peak of correlation stands above any other
PLAIN = 2.5  # a peak at rest that stands out by this much needs no search for a turn
TURNED = 1.15  # how much higher a peak must be for a turn to be preferred
STAYS = 0.6  # a photograph stays where its neighbours are, if it correlates there by this share of the peak
NEIGHBOURS = 16  # a photograph is sought in the mean of so many, those that are lit most like it
QUIET = 0.3  # pixels; if no first step of Newton's is this long, nothing has moved
SETTLED = 0.01  # pixels
MOST_STEPS = 25
APART = 0.75  # pixels; a smaller movement changes a correlation little
FEWEST_TILES = 2.5  # what rests on fewer may be one wandering highlight
UNKNOWN = 100.0  # pixels; the error of a motion that the detail does not tell


@dataclass(frozen=True, eq=False)
class Match:
    """``motions`` is (light, 2), and ``errors`` their standard errors, from how well the tiles agree.

    ``correlations`` is (light, light), once the motions are undone, with zeros on its diagonal.
    """

    motions: np.ndarray
    errors: np.ndarray
    correlations: np.ndarray


def match(detail: Detail, moved: bool) -> Match:
    """The motions that bring the detail into register. Unless it is known to have ``moved``, very small ones are 0."""
    motions, placed = _search(detail)
    last = np.zeros_like(motions)
    for _ in range(MOST_STEPS):
        correlations = _correlations(placed)
        steps, errors = _newton(placed, correlations, detail.places)
        lengths = np.linalg.norm(steps, axis=1)
        moved |= bool(motions.any() or np.max(lengths - errors) > QUIET)
        if not moved or np.max(lengths - errors / 4) < SETTLED:
            break
        # All move at once, so each goes only part of the way. Momentum carries a group that holds itself back.
        last = 0.6 * steps / np.maximum(2 * lengths, 1)[:, None] + 0.5 * last
        motions += last
        placed = _all_undone(detail, motions)
    return Match(motions, errors, correlations)


def improvement(detail: Detail, motions: np.ndarray) -> float:
    """How many times better the photographs that these motions move against each other then correlate."""
    apart = np.linalg.norm(motions[:, None] - motions, axis=2)
    pairs = apart >= min(APART, apart.max())
    before = _correlations(detail.spectra)[pairs]
    after = _correlations(_all_undone(detail, motions))[pairs]
    return float(np.linalg.norm(after) / (np.linalg.norm(before) + 1e-9))


def _correlations(spectra: np.ndarray) -> np.ndarray:
    correlations = _real(spectra) @ _real(spectra).T
    np.fill_diagonal(correlations, 0)
    return correlations


def _search(detail: Detail) -> tuple[np.ndarray, np.ndarray]:
    """Whole-pixel motions, and the spectra with them undone. The photographs join one by one, the most alike first.

    One without a clear peak waits for the others. If it then has none, it is taken to lie as its neighbour does.
    """
    spectra, likeness = detail.spectra, detail.likeness
    motions = np.zeros((len(spectra), 2), complex)
    placed = spectra.copy()
    joined = [int(np.argmax(_real(spectra) @ _real(spectra).sum(axis=0)))]
    for last_call in (False, True):
        waiting = sorted(set(range(len(spectra))) - set(joined))
        while waiting:
            k = waiting.pop(int(likeness[np.ix_(joined, waiting)].max(axis=0).argmax()))
            neighbours = np.array(joined)[np.argsort(-likeness[k, joined])[:NEIGHBOURS]]
            weights = (1.01 + likeness[k, neighbours]) ** 4
            reference = (weights @ _real(placed[neighbours])).view(np.complex64).reshape(spectra.shape[1:])
            start = motions[neighbours[0]]
            step = _peak(_undone(spectra[k], start, detail.places) * reference.conj(), detail.places)
            if step is not None or last_call:
                motions[k] = start if step is None else start + step
                placed[k] = _undone(spectra[k], motions[k], detail.places)
                joined.append(k)
    return motions, placed


def _peak(products: np.ndarray, places: np.ndarray) -> np.ndarray | None:
    """The motion at which the tiles' cross-spectra give a clear peak of correlation."""
    lags = np.arange(-REACH, REACH + 1)
    plain = np.fft.irfft2(products.sum(axis=0))[np.ix_(lags, lags)]
    shift, clarity = _highest(plain)
    if not shift and clarity > PLAIN:
        return np.zeros(2, complex)
    offsets = np.round(STRETCHES[:, None] * places)
    margin = int(np.abs(offsets).max()) + 1
    wider = np.arange(-REACH - margin, REACH + margin + 1) % SIDE
    windows = sliding_window_view(np.fft.irfft2(products)[:, wider][:, :, wider], (len(lags), len(lags)), (1, 2))
    rows, columns = offsets.imag.astype(int) + margin, offsets.real.astype(int) + margin
    sums = np.zeros((len(STRETCHES), *plain.shape), np.float32)
    for tile, window in enumerate(windows):
        sums += window[rows[:, tile], columns[:, tile]]
    best = int(sums.max(axis=(1, 2)).argmax()) if sums.max() > TURNED * plain.max() else 0
    shift, clarity = _highest(sums[best])
    if clarity < CLEAR:
        return None
    stays = plain[REACH, REACH] > STAYS * sums[best].max()
    return np.zeros(2, complex) if stays else np.array([shift, STRETCHES[best]])


def _highest(correlation: np.ndarray) -> tuple[complex, float]:
    """The shift of the highest peak, and how many times higher it is than any other."""
    row, column = np.unravel_index(correlation.argmax(), correlation.shape)
    rest = correlation.copy()
    rest[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3] = 0
    return complex(column - REACH, row - REACH), float(correlation[row, column] / (rest.max() + 1e-20))


def _newton(placed: np.ndarray, correlations: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step that each photograph would take if the others stayed, and its standard error."""
    count, tiles = placed.shape[:2]
    references = (correlations @ _real(placed)).view(np.complex64).reshape(placed.shape)
    products = (placed * references.conj()).reshape(count, tiles, -1)
    waves = 2 * np.pi * np.reshape(np.broadcast_arrays(ACROSS, DOWN), (2, -1))
    # The slope and the curvature of each tile's correlation, by its own shift, and then by the motion's four numbers.
    slopes = -np.ascontiguousarray(products.imag) @ waves.T
    curvatures = np.ascontiguousarray(products.real) @ (waves[:, None] * waves).reshape(4, -1).T
    jacobians = np.array([[[1, 0, z.real, -z.imag], [0, 1, z.imag, z.real]] for z in places])
    gradients = (slopes[:, :, None] @ jacobians)[:, :, 0]
    hessians = jacobians.swapaxes(1, 2) @ curvatures.reshape(count, tiles, 2, 2) @ jacobians

    totals = hessians.sum(axis=1)
    shares = np.maximum(curvatures[..., 0] + curvatures[..., 3], 0)
    spread = shares.sum(axis=1) ** 2 > FEWEST_TILES * np.square(shares).sum(axis=1)
    peaked = spread & (np.linalg.eigvalsh(totals)[:, 0] > 1e-9)
    inverses = np.zeros_like(totals)
    inverses[peaked] = np.linalg.inv(totals[peaked])
    steps = np.einsum("kab,kb->ka", inverses, gradients.sum(axis=1))
    residuals = gradients - np.einsum("ktab,kb->kta", hessians, steps)
    errors = np.linalg.norm(np.einsum("kab,ktb->kta", inverses, residuals), axis=(1, 2))
    return steps[:, ::2] + 1j * steps[:, 1::2], np.where(peaked, errors, UNKNOWN)


def _all_undone(detail: Detail, motions: np.ndarray) -> np.ndarray:
    return np.array([_undone(*each, detail.places) for each in zip(detail.spectra, motions, strict=True)])


def _undone(spectra: np.ndarray, motion: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each tile is shifted as its middle is."""
    if not motion.any():
        return spectra
    shifts = (motion[0] + motion[1] * places).astype(np.complex64)[:, None, None]
    return spectra * np.exp(2j * np.pi * DOWN * shifts.imag) * np.exp(2j * np.pi * ACROSS * shifts.real)


def _real(spectra: np.ndarray) -> np.ndarray:
    """A row of real numbers for each photograph."""
    return spectra.reshape(len(spectra), -1).view(np.float32)
