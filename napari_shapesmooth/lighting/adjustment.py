"""Bundle adjustment of the lighting: Gauss-Newton on a sample of pixels and on the shadows' ends, under the prior.

Each pixel has five unknowns of its own, which are eliminated by Schur's complement. They are tied loosely to the
surface that was last fitted, which may still be stretched and bent, so lamps and form move together in one step.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..common.compiled import f32
from ..common.parallel import each, together
from ..geometry import polynomials
from . import residuals, tuning
from .prediction import ALBEDO, BOUNDS, LOCAL, SLOPES
from .sampling import PixelSample
from .shadow_ends import ShadowEnds
from .unknowns import FORM, GLOSSES, OWN, SHARED, STRETCH, USUAL_GLOSS, Unknowns

# The most that one step moves a pixel's unknowns, and a lamp's direction, nearness and strength.
STRIDES, LAMP_STRIDES = np.array([0.3, 0.3, 3.0, 1.0, 0.7]), np.array([0.2, 0.2, 0.15, 0.7])
# Things are laid down about this level, as a slope, and this level on a table that is in view. A deep thing's median
# slope may be this share of its usual one.
USUAL_TILT, TILT_ON_TABLE, STEEP_TILT = 0.04, 0.005, 0.2
# Pixels are eliminated in this many parts, which fit the cache, whatever the number of cores.
PARTS = 4


def adjust(unknowns: Unknowns, sample: PixelSample, ends: ShadowEnds | None, steps: int, bends: float) -> Unknowns:
    """Take some steps, with as much freedom in the tone curve as `bends` gives."""
    unknowns, pixels, spread, constants = _started(unknowns, sample), sample.pixels, None, tuning.TUNING
    seen, forms = f32(unknowns.start.response.decoded(sample.values)), polynomials.slopes(sample.places)
    for _ in range(steps):
        causes = unknowns.causes(bends, bool(sample.table.any()))
        (*photographs, spread), precision = together(
            partial(residuals.of_photographs, unknowns, sample, seen, pixels, spread),
            partial(unknowns.precision, causes),
        )
        ties = residuals.of_ties(unknowns, sample, pixels, forms)
        matrix, pull, following = _eliminate(photographs, ties)

        usual = float(np.median(spread))
        share = min(constants.pixels / len(pixels), 1) / np.hypot(1, usual / constants.poor_misfit)
        matrix, pull = share * matrix + precision, share * pull - precision @ unknowns.values
        witnesses = [_tilt(sample.table, pixels, following), *([residuals.of_shadows(unknowns, ends)] if ends else [])]
        # Misses of slopes and of shadows shrink with the relief, which must not be a reason to flatten it.
        shrinkable = share * (ties[0][:, :4] ** 2).sum() + sum(misses @ misses for misses, _ in witnesses)
        pull += constants.unshrinking * shrinkable * unknowns.by_scale * (not unknowns.held)
        for misses, rows in (*witnesses, residuals.of_elevations(unknowns)):
            matrix, pull = matrix + rows.T @ rows, pull - misses @ rows
        covariance = np.linalg.inv(matrix)
        step = _bounded(covariance @ pull, covariance, unknowns.bounds - unknowns.values)
        step /= max(1, np.abs(step[:-SHARED].reshape(-1, OWN)[:, : len(LAMP_STRIDES)] / LAMP_STRIDES).max())

        moves = following.moves(step)
        pixels = np.clip(pixels + moves / np.maximum(np.abs(moves / STRIDES).max(axis=1, keepdims=True), 1), *BOUNDS)
        unknowns = replace(unknowns, values=unknowns.values + step, covariance=covariance, spread=usual)
        unknowns = unknowns.learnt(causes, precision)
    rows = forms.reshape(-1, forms.shape[2])
    fitting = np.linalg.solve(rows.T @ rows + 1e-6 * np.eye(rows.shape[1]), rows.T).reshape(-1, *forms.shape[:2])
    form = following.sums(fitting)
    return replace(unknowns, form_covariance=form @ unknowns.covariance @ form.T)


class _Following(NamedTuple):
    """How the pixels' own unknowns follow a step in the others: the two factors that `_eliminate` leaves."""

    coupling: np.ndarray
    root: np.ndarray

    def moves(self, step: np.ndarray) -> np.ndarray:
        return ((self.coupling @ np.append(-step, 1)).reshape(-1, 1, LOCAL) @ self.root)[:, 0]

    def sums(self, weights: np.ndarray) -> np.ndarray:
        """The derivatives of some sums of the pixels' slopes, whose weights are (sum, axis, pixel)."""
        whitened = np.einsum("sap,pla->spl", weights, self.root[..., SLOPES]).reshape(len(weights), -1)
        return -(whitened @ self.coupling)[:, :-1]


def _started(unknowns: Unknowns, sample: PixelSample) -> Unknowns:
    """With no stretch or form yet, as they are changes to this sample's surface, and with its usual materials."""
    values = unknowns.values.copy()
    shared = values[-SHARED:]
    shared[STRETCH] = shared[FORM] = 0
    for kind, usual in zip((~sample.table, sample.table), shared[GLOSSES].reshape(2, -1), strict=True):
        usual[:] = np.median(sample.pixels[kind, ALBEDO:], axis=0) - USUAL_GLOSS if kind.any() else 0
    return replace(unknowns, values=values)


def _tilt(table: np.ndarray, pixels: np.ndarray, following: _Following) -> tuple[np.ndarray, np.ndarray]:
    """The object's weighted median slope, and its derivatives."""
    own = ~table | table.all()
    slopes = pixels[own, SLOPES]
    usual = np.hypot(TILT_ON_TABLE if table.any() else USUAL_TILT, STEEP_TILT * np.median(np.hypot(*slopes.T)))
    return np.median(slopes, axis=0) / usual, following.sums(np.eye(2)[..., None] * own / own.sum()) / usual


def _bounded(step: np.ndarray, covariance: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The best step within bounds: whatever would pass one is held there, and the rest follow."""
    held, at, best = np.zeros(len(step), bool), np.zeros(len(step)), step
    while (beyond := ~held & (np.clip(best, *bounds) != best) & np.isfinite(best)).any():
        at[beyond], held = np.clip(best, *bounds)[beyond], held | beyond
        best = step + covariance[:, held] @ np.linalg.solve(covariance[np.ix_(held, held)], (at - step)[held])
    return best


def _eliminate(photographs: list, ties: tuple) -> tuple:
    """The normal equations of the global unknowns, and how the pixels follow."""
    count, _, lamps = photographs[2].shape
    coupling, root = np.empty((count, LOCAL, lamps * OWN + SHARED + 1)), np.empty((count, LOCAL, LOCAL))

    def of_some(some: slice) -> np.ndarray:
        (misses, by_pixel, by_lamp, by_shared), tied = ([part[some] for part in kind] for kind in (photographs, ties))
        pairs = zip((misses, by_pixel, by_shared), tied, strict=True)
        misses, by_pixel, by_shared = (np.concatenate(pair, axis=-1, dtype=float) for pair in pairs)
        shared = np.concatenate([by_shared.swapaxes(0, 1), misses[None]])
        root[some] = np.linalg.inv(np.linalg.cholesky(by_pixel @ by_pixel.swapaxes(1, 2) + np.diag(1 / STRIDES**2)))
        return _reduced(
            root[some] @ by_pixel, np.array(by_lamp.swapaxes(1, 2), float, order="C"), shared, coupling[some]
        )

    ends = np.linspace(0, count, min(PARTS, count) + 1).astype(int)
    first, *others = each(of_some, map(slice, ends, ends[1:]))
    system = sum(others, first)
    return system[:-1, :-1], system[:-1, -1], _Following(coupling.reshape(count * LOCAL, -1), root)


def _reduced(whitened: np.ndarray, own: np.ndarray, shared: np.ndarray, coupling: np.ndarray) -> np.ndarray:
    """Some pixels' share of those equations, from derivatives as (pixel, unknown, row), (pixel, lamp, unknown) and
    (unknown, pixel, row). The last unknown is the miss itself. Their `coupling` is filled in.
    """
    count, lamps, _ = own.shape
    size, flat, rest = lamps * OWN, coupling.reshape(count * LOCAL, -1), shared.reshape(SHARED + 1, -1)
    np.multiply(whitened[..., :lamps].repeat(OWN, axis=2), own.reshape(count, 1, size), out=coupling[..., :size])
    coupling[..., size:] = whitened @ shared.transpose(1, 2, 0)
    system, own = -(flat.T @ flat), own.transpose(1, 2, 0)
    system[size:, size:] += rest @ rest.T
    mixed = (own @ np.ascontiguousarray(shared[..., :lamps].T)).reshape(size, -1)
    system[:size, size:] += mixed
    system[size:, :size] += mixed.T
    for k, block in enumerate(own @ own.swapaxes(1, 2)):
        system[k * OWN : (k + 1) * OWN, k * OWN : (k + 1) * OWN] += block
    return system
