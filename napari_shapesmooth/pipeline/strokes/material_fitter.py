"""The materials under a stroke, and by them the shadows and the shading there."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...geometry import polynomials
from ...geometry.window import Window
from ...shading.interreflection import Surroundings
from ...shading.slopes import Shading
from ...shading.stack import Stack
from ...shadows.masks import Masks, Planes
from ...shadows.photometry import ShadowPrior
from ..broad_paint import under_paint
from ..coarse import State


class MaterialFitter:
    """Explains parts of a stack at full size, as an examination would. Without `masks` only the shading is wanted."""

    def __init__(self, coarse: State, stack: Stack, masks: bool) -> None:
        self._coarse = coarse
        self._whole = coarse.photometry_of(stack, coarse.capture.factor)
        self._masks = masks

    def refit(self, paint: Planes, cells: Window, wanted: np.ndarray) -> tuple[Masks | None, Shading]:
        """The masks and the shading in some `cells` of the coarse grid, under a `paint` on that grid.

        Only the cells that are True in `wanted`, a picture of that window, are sure to be fitted.
        """
        coarse = self._coarse
        whole = self._whole
        factor = coarse.capture.factor
        window = cells.finer(factor, whole.grid.shape)
        prior = replace(coarse, capture=under_paint(coarse.capture, paint)).photometry_of(whole.stack, factor).prior
        part = replace(
            whole,
            stack=Stack(np.array(whole.stack.codes[:, *window]), whole.stack.peaks),
            grid=whole.grid.cropped(window),
            prior=_cropped(prior, cells, ndimage.maximum_filter(wanted, 3)),
            whole=whole,
        )
        found = part.segment(masks=self._masks)
        if coarse.flat_field.any():
            places = np.mgrid[window] - (np.array(whole.grid.shape)[:, None, None] - 1) / 2
            found.shading.slopes[:] -= polynomials.slopes(places / coarse.model.radius) @ coarse.flat_field
        return found.masks if self._masks else None, found.shading


def _cropped(prior: ShadowPrior, cells: Window, heeded: np.ndarray) -> ShadowPrior:
    """The prior of some cells. Those that are not `heeded` are ignored, and so cost little."""
    around = prior.surroundings
    return ShadowPrior(
        chances=prior.chances[:, *cells] * heeded,
        relief=prior.relief[cells].copy(),
        metal=prior.metal[cells].copy(),
        kinds=prior.kinds[cells].copy(),
        surroundings=Surroundings(around.indirect[:, *cells].copy(), around.openness[cells].copy()),
        factor=prior.factor,
    )
