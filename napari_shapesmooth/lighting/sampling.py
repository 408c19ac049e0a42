"""Choose the pixels that the lighting is fitted to, and start each from its material."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.compiled import f32
from ..geometry.frame import Frame
from ..shading.model import GROUND, OBJECT
from ..shading.slopes import Materials
from ..shadows.photometry import Photometry
from .unknowns import LIMITS, PIXEL

# Pixels times lamps in a sample, and the bounds on its pixels.
OBSERVATIONS = 15_000
FEWEST = 300
MOST = 1000
# The ground has between these shares of a sample.
OF_GROUND = (0.25, 0.5)
# This many times as many are looked at, and the better kept.
CHOICE = 2
# Pixels with under this share of the bright ones' light tell little.
DIM = 0.02
# A pixel starts with at least this gloss, and at most one over the second, so that neither logarithm is infinite.
LEAST_GLOSS = 0.03
LEAST_DIFFUSE = 0.003


class Sites(NamedTuple):
    """Some pixels of the coarse grid."""

    rows: np.ndarray
    columns: np.ndarray


@dataclass(frozen=True, eq=False)
class PixelSample:
    """What is known of some pixels.

    Attributes
    ----------
    values, chances, indirect : (pixel, lamp)
        What was seen, the chance that the lamp reaches (0 if the value is not to be heeded), and the indirect light.
    openness, kinds : (pixel,)
        The share of the sky that is open, and `OBJECT` or `GROUND`.
    places : (3, pixel)
    slopes : (2, pixel) or None
        Those of the surface, if there is one yet. They are ``exact`` for a reference of known shape.
    start : (pixel, 5)
        The pixels' own unknowns, as their materials have them.
    """

    values: np.ndarray
    chances: np.ndarray
    indirect: np.ndarray
    openness: np.ndarray
    kinds: np.ndarray
    places: np.ndarray
    slopes: np.ndarray | None
    start: np.ndarray
    exact: bool = False

    @property
    def on_object(self) -> np.ndarray:
        """The pixels that are not ground, or all of them if the object is its own ground."""
        return ~self.on_ground | self.on_ground.all()

    @property
    def on_ground(self) -> np.ndarray:
        return self.kinds == GROUND


def choose_sites(photometry: Photometry, share_of_usual: float = 1) -> Sites:
    """Pixels from all over the picture that fit their material well, and where the relief is smooth."""
    prior = photometry.prior
    heeded = prior.chances.any(axis=0)
    heeded |= not heeded.any()
    lamps = max(prior.chances.any(axis=(1, 2)).sum(), 1)
    wanted = CHOICE * share_of_usual * np.clip(OBSERVATIONS // lamps, FEWEST, MOST)
    ground, others = (np.flatnonzero(heeded & (prior.kinds == kind)) for kind in (GROUND, OBJECT))
    share = (
        np.clip(len(ground) / heeded.sum(), *OF_GROUND) if len(ground) and len(others) else len(ground) / heeded.sum()
    )
    rng = np.random.default_rng(0)
    chosen = [
        rng.choice(pixels, min(int(count), len(pixels)), replace=False)
        for pixels, count in ((ground, share * wanted), (others, (1 - share) * wanted))
    ]
    rows, columns = np.unravel_index(np.concatenate(chosen), heeded.shape)
    if len(rows) < CHOICE * FEWEST // 4:
        return Sites(rows, columns)

    # Each pixel competes with its neighbour in the list, so the sample stays spread over the picture and the kinds.
    found = photometry.explain(photometry.stack.codes[:, rows, columns], rows, columns, prior.relief[rows, columns])
    materials = Materials(*found.materials)
    faults = materials.spread + materials.doubt + abs(ndimage.laplace(prior.relief))[rows, columns]
    faults[np.median(photometry.stack.at(rows, columns), axis=0) < DIM * photometry.bright] += 1
    groups = faults[: len(faults) // CHOICE * CHOICE].reshape(-1, CHOICE)
    kept = groups.argmin(axis=1) + CHOICE * np.arange(len(groups))
    return Sites(rows[kept], columns[kept])


def sample_at(photometry: Photometry, sites: Sites, surfaced: bool) -> PixelSample:
    """The sample of these pixels. If `surfaced`, the prior's relief is one that was fitted."""
    stack = photometry.stack
    prior = photometry.prior
    rows, columns = sites
    relief = prior.relief[sites]
    found = photometry.explain(stack.codes[:, rows, columns], rows, columns, relief)
    values = stack.at(rows, columns).T
    believed = prior.chances[:, rows, columns].T / 256
    seems_lit = (found.lit.T + 0.5) / 256
    return PixelSample(
        values=f32(values),
        chances=f32(np.where((believed > 0) & (values < stack.white), (believed + seems_lit) / 2, 0)),
        indirect=prior.surroundings.indirect[:, rows, columns].T,
        openness=prior.surroundings.openness[sites],
        kinds=prior.kinds[sites],
        places=photometry.model.places(photometry.grid, rows, columns, relief),
        slopes=true_slopes(prior.relief, photometry.grid, sites) if surfaced else None,
        start=_unknowns_of(Materials(*found.materials), photometry.unit),
    )


def _unknowns_of(materials: Materials, unit: float) -> np.ndarray:
    specular = materials.specular + LEAST_GLOSS * materials.diffuse + 1e-9
    diffuse = materials.diffuse + LEAST_DIFFUSE * materials.specular + 1e-9
    values = {
        "slopes": materials.slopes.T,
        "albedo": np.log(materials.albedo * materials.up * unit + 1e-9),
        "own_gloss": np.log(specular / diffuse),
        "own_sharpness": np.log(materials.sharpness + 1e-9),
    }
    return np.column_stack([np.clip(values[name], *LIMITS[name]) for name in PIXEL]).astype(float)


def true_slopes(relief: np.ndarray, grid: Frame, sites: Sites) -> np.ndarray:
    """The slopes of a relief at some pixels, as (2, pixel), without the foreshortening of a lens."""
    slopes = np.array([part[sites] for part in np.gradient(relief)])
    return grid.true_slopes(slopes, *sites, relief[sites])
