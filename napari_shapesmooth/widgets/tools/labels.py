"""Threshold shadows and Filter shadows: from an Image to Labels, and from Labels to Labels."""

import math
from typing import Any, ClassVar

import napari
import numpy as np
from napari.layers import Image, Labels

from ...capture.linear import as_photographs, picture_of
from ...common.settings import Settings
from ...pipeline.job import Tell
from ...pipeline.steps import WIDEST_FILTER, filter_shadows, threshold_shadows
from ...shadows.masks import Masks
from ...shadows.threshold import FEWEST_FOR_STACK, LOCAL, METHODS, WINDOW
from ..draft import DRAFT, DraftCapture
from ..lazy_stack import LazyStack, ShadowLabels
from ..parts.forms import optional_number
from ..parts.plot import BLUE, GREEN
from ..placement import full_size, leading_shape, placement
from ..runner import Routine
from .base import LayerTool, require

# The key in a Labels layer's metadata for the `Masks` that it was made from, which place each edge within its pixel.
MASKS = "shapesmooth masks"
AUTOMATIC = "automatic"
SHADOW_LABEL = {"max": 2**31 - 1, "tooltip": "The label that means shadow. With 0, every label but 0 does"}


class ThresholdShadows(LayerTool):
    tab = "Threshold"

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        controls = {
            "method": {"choices": (AUTOMATIC, *METHODS)},
            "window": {"min": 3, "max": 9999, "step": 10, "enabled": False},
        }
        super().__init__(napari_viewer, self.run, "Threshold", **controls)  # type: ignore[arg-type]
        self.threshold.native.setPlaceholderText("automatic")
        self.method.changed.connect(lambda method: setattr(self.window, "enabled", method in LOCAL))

    def run(self, image: Image, method: str = AUTOMATIC, threshold: str = "", window: int = WINDOW) -> Routine:
        """Cut each photograph into shadow and light.

        Parameters
        ----------
        image : Image
            One photograph, or a stack of them, in grey or in colour
        method : str
            Trough cuts after the darkest mode of each histogram. Stack first divides by the mean photograph, so that
            paint is not shadow. Automatic is stack from three photographs up, and else trough. The rest are
            scikit-image's; local and sauvola follow uneven light
        threshold : str
            A grey level of your own, from 0 to 1
        window : int
            The side of a local method's neighbourhood, in pixels. Make it wider than the widest shadow
        """
        require(image, "Image")
        level = optional_number(threshold, "threshold")
        leading = leading_shape(image)
        if method == AUTOMATIC:
            method = "stack" if np.prod(leading) >= FEWEST_FOR_STACK and level is None else "trough"

        def work(tell: Tell) -> tuple[Masks, np.ndarray, DraftCapture]:
            photographs = as_photographs(full_size(image), rgb=image.rgb)
            masks = threshold_shadows(photographs, method, threshold=level, window=window, progress=tell)
            return masks, _as_labels(masks, leading), DraftCapture.of_layer(image)

        masks, labels, draft = yield work
        _put_labels(self, image, "shadows", labels, {DRAFT: draft, MASKS: masks}, BLUE)


class FilterShadows(LayerTool):
    tab = "Filter"
    follows: ClassVar[dict[str, tuple[str, ...]]] = {"shadows": ("shadows",)}

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        controls = {name: {"max": 10**7} for name in ("specks", "holes")}
        controls |= {name: {"max": WIDEST_FILTER} for name in ("opening", "closing", "smoothing")}
        super().__init__(napari_viewer, self.run, "Filter", shadow_label=SHADOW_LABEL, **controls)

    def run(
        self,
        shadows: Labels,
        shadow_label: int = 0,
        specks: int = Settings.despeckle,
        holes: int = Settings.despeckle,
        opening: int = 0,
        closing: int = 0,
        smoothing: float = 0.0,
    ) -> Routine:
        """Clean up each photograph's shadows.

        Parameters
        ----------
        shadows : Labels
            The shadows, from any plugin or your own brush
        specks : int
            Remove shadows of up to this many pixels
        holes : int
            Fill holes of up to this many pixels
        opening : int
            Remove the parts into which a disc of this radius does not fit
        closing : int
            Fill the gaps into which a disc of this radius does not fit
        smoothing : float
            Smooth the outlines over this many pixels
        """
        require(shadows, "Labels")
        filters: dict[str, Any] = {"specks": specks, "holes": holes, "opening": opening, "closing": closing}

        def work(tell: Tell) -> tuple[Masks, np.ndarray]:
            masks = filter_shadows(masks_of(shadows, shadow_label), smoothing=smoothing, progress=tell, **filters)
            return masks, _as_labels(masks, leading_shape(shadows))

        masks, labels = yield work
        if _put_labels(self, shadows, "filtered", labels, {DRAFT: shadows.metadata.get(DRAFT), MASKS: masks}, GREEN):
            shadows.visible = False


def masks_of(layer: Any, label: int) -> Masks:
    """Any Labels layer as masks. Where it is as we made it, edges keep their place within a pixel."""
    if isinstance(data := full_size(layer), ShadowLabels) and not label:
        return data.masks.edited(data.edits)
    leading = leading_shape(layer)
    masks = Masks.blank((math.prod(leading), *data.shape[-2:]))
    made = layer.metadata.get(MASKS)
    made = made if isinstance(made, Masks) and made.shape == masks.shape else masks
    for k in range(len(masks)):
        labels = np.asarray(picture_of(data, k, leading))
        shadow = labels == label if label else labels != 0
        same = made[k] == shadow
        masks.lit[k] = np.where(same, made.lit[k], ~shadow * np.uint8(255))
        masks.confidence[k] = np.where(same, made.confidence[k], np.uint8(255))
    return masks


def _as_labels(masks: Masks, leading: tuple[int, ...]) -> np.ndarray:
    return LazyStack(masks.__getitem__, masks.shape, np.uint8)[:].reshape(*leading, *masks.shape[1:])


def _put_labels(tool: LayerTool, source: Any, role: str, labels: np.ndarray, metadata: Any, colour: str) -> bool:
    if agreed := tool.may_replace(source, role):
        fresh = placement(source) | {"metadata": metadata}
        tool.put(source, role, Labels, labels, fresh, colormap={None: colour, 0: "transparent"}, opacity=0.55)
        tool.status.setText(f"{np.count_nonzero(labels) / labels.size:.1%} of the pixels are shadow.")
    return agreed
