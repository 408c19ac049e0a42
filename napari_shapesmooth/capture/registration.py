"""How far each frame of a capture has shifted, although the light differs in every one.

Shadows and shading move with the lamp, so the plain correlation of two frames follows the light, by several pixels.
Here shadows are cut out, rims and all. The fine detail that is left is, in every frame, a mixture of the same three
pictures: the paint and the two slopes. Each frame is put where the other frames' three explain it best.
"""

import numpy as np
from scipy import fft, ndimage

REACH = 16  # the largest shift sought, in pixels
LIT = 0.3  # of a pixel's usual share of the light; below it, the pixel is taken to be in shadow
RIM = 2  # pixels round a shadow that its edge still darkens
FINE, BROAD = 0.6, 1.5  # the blurs, in pixels, between which detail lies: above the noise, and below soft shadows
RANK = 3
ROUNDS = 4
CLEAR = 1.5  # how far a true peak of correlation stands above any other
BETTER = 1.03  # how much more a start from afar must explain than the frames as they lie


def find_shifts(stack: np.ndarray) -> np.ndarray:
    """The (rows, columns) by which to move each frame to where most are; NaN where the detail does not tell."""
    if len(stack) == 1:
        return np.zeros((1, 2))
    unknown = np.full((len(stack), 2), np.nan)
    if min(stack.shape[1:]) <= 2 * REACH + 3:
        return unknown
    spectra = _spectra(stack[:, : stack.shape[1] // 2 * 2, : stack.shape[2] // 2 * 2])
    near, far = _settle(spectra, np.zeros((len(stack), 2))), _settle(spectra, _gather(spectra))
    _, shifts, clear = far if far[0] > BETTER * near[0] else near
    if 2 * clear.sum() <= len(stack):
        return unknown
    middle = np.quantile(shifts[clear], 0.5, axis=0) if len(stack) > 2 else shifts[0]
    return np.where(clear[:, None], shifts - middle, np.nan)


def _spectra(stack: np.ndarray) -> np.ndarray:
    """The Fourier transforms of the lit detail, of unit norm, with all frequencies but the noisiest made equal."""
    stack = stack / (np.quantile(stack, 0.75, axis=(1, 2), keepdims=True) + 1e-6).astype(np.float32)
    usual = np.quantile(ndimage.gaussian_filter(stack, (0, 3, 3)), 0.75, axis=0)
    spectra = np.array([fft.rfft2(_detail(picture, usual)) for picture in stack])
    squared = fft.fftfreq(stack.shape[1])[:, None] ** 2 + fft.rfftfreq(stack.shape[2]) ** 2
    power = ndimage.uniform_filter((np.abs(spectra) ** 2).mean(axis=0), 3)
    spectra *= np.exp(-squared / 0.18) / np.sqrt(np.abs(power) + 1e-3 * power.mean() + 1e-9)
    return spectra / (np.linalg.norm(spectra, axis=(1, 2), keepdims=True) + 1e-9)


def _detail(picture: np.ndarray, usual: np.ndarray) -> np.ndarray:
    fine = ndimage.gaussian_filter(picture, FINE)
    lit = ndimage.minimum_filter(fine > LIT * usual, 2 * RIM + 1, mode="constant")
    if not lit.any():
        return np.zeros_like(picture)
    weight, log = ndimage.gaussian_filter(lit.astype(np.float32), 1) * lit, np.log(fine + 0.02)
    detail = log - ndimage.gaussian_filter(log * weight, BROAD) / (ndimage.gaussian_filter(weight, BROAD) + 1e-6)
    return weight * np.tanh(detail / (3 * np.median(np.abs(detail[lit])) + 1e-4))  # a glint counts as any other speck


def _gather(spectra: np.ndarray) -> np.ndarray:
    """A start that holds however many frames moved: each joins the sum of those before it, the clearest first."""
    shifts, total, waiting = np.zeros((len(spectra), 2)), spectra[0].copy(), list(range(1, len(spectra)))
    for needed in (2, 2, 1.5, 0):
        for k in waiting.copy():
            shifts[k], clarity = _peak(total[None], spectra[k])
            if clarity >= needed:
                total += _shifted(spectra[k], shifts[k])
                waiting.remove(k)
    return shifts


def _settle(spectra: np.ndarray, shifts: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """Improve the shifts in turn. Gives how much three pictures then explain, the shifts, and which are clear."""
    count, clear = len(spectra), np.zeros(len(spectra), bool)
    placed = np.array([_shifted(spectrum, shift) for spectrum, shift in zip(spectra, shifts, strict=True)])
    flat = placed.reshape(count, -1).view(np.float32)
    gram = flat @ flat.T
    for _ in range(ROUNDS):
        for group in np.array_split(np.arange(count), min(count, 12)):  # held out together
            others = np.setdiff1d(np.arange(count), group)
            values, vectors = np.linalg.eigh(gram[np.ix_(others, others)])
            mixtures = np.zeros((count, min(RANK, len(others))), np.float32)
            mixtures[others] = vectors[:, -RANK:] / np.sqrt(np.abs(values[-RANK:]) + 1e-3)
            pictures = (mixtures.T @ flat).view(np.complex64).reshape(-1, *spectra.shape[1:])
            for k in group:
                shifts[k], clarity = _peak(pictures, spectra[k])
                clear[k], placed[k] = clarity > CLEAR, _shifted(spectra[k], shifts[k])
            gram[group] = flat[group] @ flat.T
            gram[:, group] = gram[group].T
    return float(np.sum(np.linalg.eigvalsh(gram)[-RANK:] ** 2)), shifts, clear


def _peak(pictures: np.ndarray, spectrum: np.ndarray) -> tuple[np.ndarray, float]:
    """The shift at which `pictures` explain most of a frame, and how many times more than anywhere else."""
    lags = np.arange(-REACH - 1, REACH + 2)
    fit = np.linalg.norm(fft.irfft(fft.ifft(pictures * spectrum.conj(), axis=1)[:, lags])[:, :, lags], axis=0)
    row, column = np.add(np.unravel_index(fit[1:-1, 1:-1].argmax(), (2 * REACH + 1,) * 2), 1)
    before, top, after = (
        fit[[row - 1, row], [column, column - 1]],
        fit[row, column],
        fit[[row + 1, row], [column, column + 1]],
    )
    between = np.clip((after - before) / (2 * (2 * top - before - after) + 1e-30), -0.5, 0.5)
    fit[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3] = 0
    return lags[[row, column]] + between, float(top / (fit.max() + 1e-30))


def _shifted(spectrum: np.ndarray, shift: np.ndarray) -> np.ndarray:
    down, across = fft.fftfreq(len(spectrum)) * shift[0], fft.rfftfreq(2 * spectrum.shape[1] - 2) * shift[1]
    turns = [np.exp(-2j * np.pi * phase).astype(np.complex64) for phase in (down[:, None], across)]
    return spectrum * turns[0] * turns[1]
