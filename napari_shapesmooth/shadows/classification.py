"""Whether a pixel is lit, given its material: it is in shadow where it is much darker than it would be if lit."""

from typing import NamedTuple

import numpy as np

from ..common.compiled import ONE, TINY, f32, inline, kernel, subroutine
from ..shading import reflectance
from ..shading.batch import PLACES, SAMPLES, SIZE, Shared, illuminate, look, record, records
from ..shading.material import Schedule, fit_batch, sheltered
from ..shading.material_start import MATERIALS, WORK
from ..shading.tuning import ShadingTuning
from .tuning import ShadowTuning

# The lit share and the confidence in it, and the relative difference from what the prior's shadows would show. The
# rest is what one loop hands to the next.
CLASSES = record("lit confidence misfit n_dot_l direct albedo dazzle clarity")
# Confidence is kept in this many levels, which compress well.
LEVELS = 16


class Pixels(NamedTuple):
    """Some pixels: their (lamp, pixel) ``codes``, their (3, pixel) ``places``, and the ``cells`` that they lie in."""

    codes: np.ndarray
    places: np.ndarray
    cells: np.ndarray


class Cells(NamedTuple):
    """The flattened pictures of a `ShadowPrior`, and the usual finish in each cell. The first two are (lamp, cell)."""

    chances: np.ndarray
    indirect: np.ndarray
    openness: np.ndarray
    metal: np.ndarray
    gloss: np.ndarray
    sharpness: np.ndarray
    slant: np.ndarray


class Lighting(NamedTuple):
    """The image model, the (lamp, code) ``light`` that each code stands for, the light at which the camera clips, the
    chance of being lit that each of a prior's codes stands for, and the steps of a fit.
    """

    lamps: np.ndarray
    shared: Shared
    light: np.ndarray
    white: float
    chances: np.ndarray
    schedule: Schedule


class Explanation(NamedTuple):
    """Of some pixels: their ``materials``, with a row for each of the `FIELDS`, their ``lit`` shares and
    ``confidence`` as (lamp, pixel) bytes, and each lamp's sum of relative ``misfits`` under the prior's shadows.
    """

    materials: np.ndarray
    lit: np.ndarray
    confidence: np.ndarray
    misfits: np.ndarray


class Workspace(NamedTuple):
    """The records in which `explain` works."""

    places: np.ndarray
    samples: np.ndarray
    classes: np.ndarray
    materials: np.ndarray
    work: np.ndarray
    pixels: np.ndarray
    cells: np.ndarray

    @classmethod
    def for_lamps(cls, count: int) -> "Workspace":
        return cls(
            places=records(1, PLACES),
            samples=records(count, SAMPLES),
            classes=records(1, CLASSES),
            materials=records(2, MATERIALS),
            work=records(1, WORK),
            pixels=np.zeros(SIZE, np.uint32),
            cells=np.zeros(SIZE, np.uint32),
        )


@inline
def clipped(value: float) -> float:
    """The nearest value from 0 to 1."""
    return min(max(value, f32(0)), ONE)


@subroutine
def _classify(
    s: np.record,
    at: np.record,
    m: np.record,
    shared: Shared,
    white: float,
    shading: ShadingTuning,
    tuning: ShadowTuning,
    classes: np.record,
) -> None:
    """Fill in the `CLASSES` of one lamp's `SAMPLES` s, at these `PLACES` and with the `MATERIALS` m.

    The loops are short, so that the processor can overlap the divisions of several vectors.
    """
    for i in range(SIZE):  # What the image model gives the pixel if it is lit.
        n_dot_l = m.down[i] * s.lx[i] + m.right[i] * s.ly[i] + m.up[i] * s.lz[i]
        n_dot_h = m.down[i] * s.hx[i] + m.right[i] * s.hy[i] + m.up[i] * s.hz[i]
        n_dot_v = m.down[i] * at.vx[i] + m.right[i] * at.vy[i] + m.up[i] * at.vz[i]
        facing = reflectance.facing(n_dot_l, shared.width, reflectance.risen(n_dot_l, shared.width))
        matte = m.diffuse[i] * reflectance.matte(facing, s.lv[i], n_dot_v, at.slant[i], shared.retro)
        lobe = m.specular[i] * reflectance.lobe_root(n_dot_h, m.sharpness[i]) ** 2 / (facing + reflectance.GRAZING)
        classes.direct[i] = facing * (s.light[i] * matte + s.glint[i] * lobe)
        classes.albedo[i] = reflectance.albedo(m.diffuse[i], m.specular[i], m.sharpness[i]) + TINY
        classes.dazzle[i] = reflectance.lobe_root(n_dot_h, shading.sharpness) ** 2
        classes.n_dot_l[i] = n_dot_l

    # The lit share is where the value lies between that and the most that a shadow holds. If the two are too near, the
    # normal and the prior say.
    for i in range(SIZE):
        seen = s.seen[i]
        albedo = classes.albedo[i]
        shade = m.ambient[i] * s.ambient[i]
        level = albedo * s.light[i] * s.lz[i]
        dark = sheltered(shade, level, shading)
        full = np.sqrt(max(shade + classes.direct[i] - dark, TINY) ** 2 + (tuning.faint * level) ** 2 + TINY)
        precision = ONE / (shading.noise + tuning.grain * albedo + tuning.unexplained * m.spread[i] * (shade + albedo))
        contrast = (max(full, seen - dark) * precision) ** 2
        guess = clipped(f32(0.5) + classes.n_dot_l[i] / m.spread[i]) * s.chance[i]
        classes.lit[i] = (clipped((seen - dark) / full) * contrast + guess) / (contrast + ONE)
        averted = (level * clipped(-tuning.averted * classes.n_dot_l[i]) * precision) ** 2
        classes.clarity[i] = max(contrast, averted)

    for i in range(SIZE):
        clarity = classes.clarity[i]
        glare = tuning.glare * m.spread[i] * (ONE - m.diffuse[i] / classes.albedo[i])
        classes.confidence[i] = clarity / ((clarity + tuning.clear) * (ONE + glare * glare))

        # Varnish and gilding outshine any lobe, so near the mirror direction more light is no misfit.
        seen = s.seen[i]
        shade = m.ambient[i] * s.ambient[i]
        drawn = min(shade + classes.direct[i] * clipped(f32(2) * s.chance[i] - f32(0.8)), max(white, seen))
        misfit = max(drawn - seen, (seen - drawn) * (ONE - classes.dazzle[i]))
        classes.misfit[i] = f32(2) * s.known[i] * misfit / (seen + drawn + f32(2) * shade + shading.noise)


@inline
def _any_heeded(chances: np.ndarray, cells: np.ndarray) -> bool:
    for k in range(len(chances)):
        for cell in cells:
            if chances[k, cell]:
                return True
    return False


@subroutine
def _load(pixels: Pixels, cells: Cells, lighting: Lighting, space: Workspace) -> None:
    """Fill in the places and the samples of the batch whose pixels and cells the workspace lists."""
    at = space.places[0]
    for i in range(SIZE):
        pixel = space.pixels[i]
        cell = space.cells[i]
        at.x[i] = pixels.places[0, pixel]
        at.y[i] = pixels.places[1, pixel]
        at.z[i] = pixels.places[2, pixel]
        at.openness[i] = cells.openness[cell]
        at.metal[i] = cells.metal[cell]
        at.gloss[i] = cells.gloss[cell]
        at.sharpness[i] = cells.sharpness[cell]
        at.slant[i] = cells.slant[cell]
    look(at, lighting.shared)
    for k in range(len(space.samples)):
        s = space.samples[k]
        illuminate(at, lighting.lamps[k], lighting.shared, s)
        for i in range(SIZE):
            s.seen[i] = lighting.light[k, pixels.codes[k, space.pixels[i]]]
            s.chance[i] = lighting.chances[cells.chances[k, space.cells[i]]]
            s.ambient[i] += lighting.shared.interreflection * cells.indirect[k, space.cells[i]]
        for i in range(lighting.shared.size):
            s.known[i] = ONE if s.chance[i] > 0 else f32(0)


@kernel
def explain(
    pixels: Pixels,
    cells: Cells,
    lighting: Lighting,
    shading: ShadingTuning,
    tuning: ShadowTuning,
    space: Workspace,
    found: Explanation,
) -> None:
    """Fit some pixels' materials, and classify them in every photograph.

    What is `found` for a batch of pixels that are all ignored is left as it was.
    """
    count, total = pixels.codes.shape
    at = space.places[0]
    classes = space.classes[0]
    m = space.materials[0]
    shared = lighting.shared
    for first in range(0, total, SIZE):
        size = min(SIZE, total - first)
        for i in range(SIZE):
            space.pixels[i] = min(first + i, total - 1)
            space.cells[i] = pixels.cells[space.pixels[i]]
        if not _any_heeded(cells.chances, space.cells):
            continue
        _load(pixels, cells, lighting, space)
        fit_batch(
            space.pixels,
            space.samples,
            at,
            shared,
            lighting.white,
            lighting.schedule,
            shading,
            space.materials,
            space.work[0],
        )
        for k in range(count):
            _classify(space.samples[k], at, m, shared, lighting.white, shading, tuning, classes)
            lit = found.lit[k, first:]
            confidence = found.confidence[k, first:]
            misfit = f32(0)
            for i in range(size):
                lit[i] = np.int32(f32(255.9) * classes.lit[i])
                confidence[i] = (np.int32(f32(LEVELS - 0.01) * classes.confidence[i]) + 1) * (256 // LEVELS) - 1
                misfit += classes.misfit[i]
            found.misfits[k] += misfit
        fields = (m.down, m.right, m.diffuse, m.specular, m.sharpness, m.ambient, m.spread, m.doubt)
        for row, field in enumerate(fields):
            for i in range(size):
                found.materials[row, first + i] = field[i]
