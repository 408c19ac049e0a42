"""Whether a pixel is lit, given its material: it is in shadow where it is much darker than it would be if lit."""

import numpy as np

from ..common.compiled import ONE, TINY, f32, inline, kernel, subroutine
from ..shading.batch import PLACES, SAMPLES, SIZE, illuminate, place, record
from ..shading.material import MATERIALS, SYSTEMS, albedo, fit_batch, lambertian, sheltered
from ..shading.tuning import ShadingTuning
from .tuning import ShadowTuning

# The lit share and the confidence in it, and the relative difference from what the prior's shadows would show.
CLASSES = record("lit confidence misfit")
# The misfit that any pixel has.
FAIR = f32(0.03)
# The middle part of the lit shares that stays grey. Beyond it lies noise, which would only swell the files.
EDGE = f32(0.7)


def workspace(lamps: int) -> tuple:
    """The records in which `explain` works."""
    return (
        np.zeros(1, PLACES),
        np.zeros(lamps, SAMPLES),
        np.zeros(1, CLASSES),
        (np.zeros(2, MATERIALS), np.zeros(1, SYSTEMS)),
        (*np.zeros((2, SIZE), np.uint32), np.zeros(SIZE, f32)),
    )


@inline
def _share(value: float) -> float:
    return min(max(value, f32(0)), ONE)


@subroutine
def _classify(
    s: np.record, m: np.record, white: float, law: tuple, shading: ShadingTuning, tuning: ShadowTuning, c: np.record
) -> None:
    for i in range(SIZE):
        diffuse, gloss, sharpness, spread, seen = m.diffuse[i], m.gloss[i], m.sharpness[i], m.spread[i], s.seen[i]
        slant = m.down[i] * s.lx[i] + m.right[i] * s.ly[i] + m.up[i] * s.lz[i]
        mirror = m.down[i] * s.hx[i] + m.right[i] * s.hy[i] + m.up[i] * s.hz[i]
        facing, fall = max(slant, f32(0)), ONE / (ONE + sharpness * (ONE - mirror * mirror))
        matte = diffuse * lambertian(facing, s.lv[i], m.up[i], law)
        direct = facing * (s.light[i] * matte + s.glint[i] * gloss * fall * fall / (facing + shading.grazing))
        paleness, shade = albedo(diffuse, gloss, sharpness) + TINY, m.ambient[i] * s.ambient[i]
        level = paleness * s.light[i] * s.lz[i]
        dark = sheltered(shade, level, shading)
        extra, full = seen - dark, np.sqrt(max(shade + direct - dark, TINY) ** 2 + (tuning.faint * level) ** 2 + TINY)
        keenness = ONE / (shading.noise + tuning.grain * paleness + tuning.unexplained * spread * (shade + paleness))
        contrast = (max(full, extra) * keenness) ** 2
        guess = _share(f32(0.5) + slant / spread) * s.chance[i]
        glare = tuning.glare * spread * (ONE - diffuse / paleness)
        clarity = max(contrast, (level * _share(-tuning.averted * slant) * keenness) ** 2)
        drawn = min(shade + direct * _share(f32(2) * s.chance[i] - f32(0.8)), max(white, seen))
        c.lit[i] = (_share(extra / full) * contrast + guess) / (contrast + ONE)
        c.confidence[i] = clarity / ((clarity + tuning.clear) * (ONE + glare * glare))
        dazzle = ONE / (ONE + shading.sharpness * (ONE - mirror * mirror)) ** 2  # varnish and gilding outshine any lobe
        miss = max(drawn - seen, (seen - drawn) * (ONE - dazzle))
        c.misfit[i] = f32(2) * s.known[i] * miss / (seen + drawn + f32(2) * shade + shading.noise)


@inline
def _any_heeded(chances: np.ndarray, cells: np.ndarray) -> bool:
    for k in range(len(chances)):
        for cell in cells:
            if chances[k, cell]:
                return True
    return False


@kernel
def explain(
    pixels: tuple, scene: tuple, shading: ShadingTuning, tuning: ShadowTuning, records: tuple, found: tuple
) -> None:
    """Fit some pixels' materials, and classify them in every photograph. `Photometry.explain` builds the tuples.

    What is `found` for a batch of pixels that are all ignored is left as it was.
    """
    (codes, places, cells, chances, indirect, metal), (tables, lamps, shared, odds) = pixels, scene
    (materials, lit, confidence, misfits), (at, samples, classes, work, (indices, where, nearby)) = found, records
    count, total = codes.shape
    at, classes, m, law, white = at[0], classes[0], work[0][0], (shared[8], shared[9]), shared[10]
    for first in range(0, total, SIZE):
        size = min(SIZE, total - first)
        for i in range(SIZE):
            indices[i] = min(first + i, total - 1)
            where[i] = cells[indices[i]]
            nearby[i] = metal[where[i]]
        if not _any_heeded(chances, where):
            continue
        place(at, places, indices, shared)
        for k in range(count):
            s = samples[k]
            illuminate(at, lamps[k], shared, s)
            for i in range(SIZE):
                s.seen[i], s.chance[i] = tables[k, codes[k, indices[i]]], odds[chances[k, where[i]]]
                s.ambient[i] += shared[11] * indirect[k, where[i]]
            for i in range(SIZE):
                s.known[i] = s.chance[i] > 0
        fit_batch(samples, nearby, white, law, int(shared[12]), shading, work)
        for k in range(count):
            _classify(samples[k], m, white, law, shading, tuning, classes)
            lit_row, confidence_row, misfit = lit[k, first:], confidence[k, first:], f32(0)
            for i in range(size):
                lit_row[i] = np.int32(f32(255.9) * classes.lit[i])
                confidence_row[i] = np.int32(f32(15.99) * classes.confidence[i]) * 16 + 15  # 16 levels compress well
                misfit += classes.misfit[i]
            misfits[k] += misfit
        for part, field in enumerate((m.down, m.right, m.diffuse, m.gloss, m.sharpness, m.ambient, m.spread, m.doubt)):
            for i in range(size):
                materials[part, first + i] = field[i]


def settle_edges(
    lit: np.ndarray, codes: np.ndarray, table: np.ndarray, spread: np.ndarray, noise: float, tuning: ShadowTuning
) -> np.ndarray:
    """One photograph's lit shares, after each has heard its eight neighbours. ``table[codes]`` is the light seen."""
    settled = np.empty(lit.shape, np.uint8)
    _settle((lit, codes, table, spread), noise, tuning, *np.empty((2, lit.shape[1] + 2), np.uint8), settled)
    return settled


@kernel
def _settle(
    seen: tuple, noise: float, tuning: ShadowTuning, low: np.ndarray, high: np.ndarray, settled: np.ndarray
) -> None:
    (lit, codes, table, spread), (rows, columns) = seen, settled.shape
    for r in range(rows):
        near = (max(r - 1, 0), r, min(r + 1, rows - 1))
        above, here, below = lit[near[0]], lit[r], lit[near[2]]
        for c in range(columns):
            low[c + 1], high[c + 1] = min(above[c], here[c], below[c]), max(above[c], here[c], below[c])
        low[0], high[0], low[-1], high[-1] = low[1], high[1], low[-2], high[-2]
        for c in range(columns):
            plain = min(low[c], low[c + 1], low[c + 2]) >= 218
            settled[r, c] = 255 if plain else 0 if max(high[c], high[c + 1], high[c + 2]) <= 37 else 128
        for c in range(columns):
            if settled[r, c] != 128:
                continue
            around = squares = level = f32(0)
            for row in near:
                for column in (max(c - 1, 0), c, min(c + 1, columns - 1)):
                    share = f32(lit[row, column]) / f32(255)
                    around, squares, level = around + share, squares + share * share, level + table[codes[row, column]]
            around, level, own = around / f32(9), level / f32(9), table[codes[r, c]]
            variance = max(squares / f32(9) - around * around, f32(0))
            on_edge = variance / (variance + tuning.uneven)  # so an edge of paint, which the shares lack, is left be
            lean = tuning.contrast * (own - level) / (own + level + f32(2) * noise)
            lean -= min(tuning.lean * (spread[r, c] - FAIR), tuning.most_lean)
            share = around + tuning.own * (f32(here[c]) / f32(255) - around) + on_edge * lean
            settled[r, c] = np.int32(f32(255.9) * _share((share - f32(0.5)) / EDGE + f32(0.5)))
