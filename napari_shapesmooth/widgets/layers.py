"""Our layers in a viewer: one for each role, updated in place, and all on the photographs' grid in real units."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pint
from napari.layers import Layer, Shapes
from qtpy.QtCore import QTimer
from scipy.linalg import block_diag

from ..shadows.threshold import GAMMA
from .draft import DraftCapture
from .lazy_stack import PhotographStack
from .parts.dialogs import guarded
from .placement import to_world

# What the user draws stands out on grey photographs and on every colour of the height.
INK = "#ff3d71"
# From the bottom of the layer list to the top. A layer is named after its role.
ROLES = (
    "photographs",
    "surface",
    "uncertainty",
    "height",
    "hillshade",
    "colour",
    "normals",
    "relief view",
    "relit",
    "form",
    "waviness",
    "roughness",
    "outside",
    "contours",
    "density contours",
    "density labels",
    "threshold preview",
    "shadows",
    "disagreement",
    "gradients",
    "boundaries",
    "particles",
    "particle numbers",
    "measurements",
    "cursors",
    "spheres",
    "shadow direction",
    "guide",
)
# Each layer in the list makes napari slower, so these wait until they are first wanted.
LISTED_WHEN_SHOWN = ("contours", "uncertainty")
# A change to any other layer would have no effect.
EDITABLE = ("shadows", "measurements", "guide")


class LayerSet:
    """A layer that the user deletes keeps its data and its undo history here, and returns when it is next shown."""

    def __init__(self, viewer: Any) -> None:
        self.viewer = viewer
        self.layers: dict[str, Any] = {}
        self.exaggeration = 1.0
        # From our layers' places to the viewer's, if the photographs are another layer's that is moved or flipped.
        self.affine = np.eye(3)
        self._blocks: dict[str, int] = {}
        self._wanted: set[str] = set()
        self._pixel = 1.0
        self._corner = np.zeros(2)
        self.unit = "px"
        self._shape: tuple[int, ...] = (512, 512)

    def fit_grid(self, draft: DraftCapture) -> None:
        """Lay the layers where this draft's crop lies in the whole photograph."""
        block = draft.reading.downscale
        self._pixel, self.unit, self._shape = draft.camera.pixel_size, draft.camera.unit, draft.shape[1:]
        self._corner = (draft.origin + (block - 1) / 2) * self._pixel / block
        for role in self.layers:
            self.place(role)

    def lay_over(self, layer: Any, draft: DraftCapture) -> None:
        """Lay the layers over another, which shows this draft's whole photographs."""
        size = draft.camera.pixel_size / draft.reading.downscale
        self.affine = to_world(layer) / [size, size, 1]
        self.affine[2] = 0, 0, 1
        for role in self.layers:
            self.place(role)

    def owns(self, layer: Any) -> bool:
        """A copy that napari has made of one of our layers is not ours."""
        return any(layer is ours for ours in self.layers.values())

    @property
    def pen(self) -> float:
        return pen_width(self._shape)

    def put(self, role: str, kind: type[Layer], data: Any, block: int = 1, fresh: Any = None, **style: Any) -> Any:
        """Give a layer new data and the `fresh` attributes. Its `style` is set once, and is the user's from then on.

        The data's pixels may be `block` x `block` of the photographs'.
        """
        new = role not in self.layers
        # napari cannot show a layer again whose data changed while it was out of the viewer.
        if new or self.layers[role] not in self.viewer.layers:
            if not new and role == "uncertainty":  # Free its picture now, long before the layer is collected.
                self.layers[role].data = np.zeros((1, 1), np.float32)
            self.layers[role] = kind(data, name=role, visible=False, **style | (fresh or {}))
        else:
            layer = self.layers[role]
            if role == "surface" and len(data[0]) != len(layer.vertices):
                layer.visible = False  # until its texture coordinates fit again
            layer.data = data
            for name, value in (fresh or {}).items():
                setattr(layer, name, value)
        self._blocks[role] = block
        self.place(role)
        self._reveal(role, new and role not in LISTED_WHEN_SHOWN)
        if role not in EDITABLE:
            self.layers[role].editable = False
        return self.layers[role]

    def place(self, role: str) -> None:
        layer = self.layers[role]
        pixel = self._pixel * self._blocks[role]
        scale = [self.exaggeration if role == "surface" else 1, pixel, pixel][-layer.ndim :]
        translate = [0, *(self._corner + (pixel - self._pixel) / 2)][-layer.ndim :]
        if not (np.array_equal(layer.scale, scale) and np.array_equal(layer.translate, translate)):
            layer.scale, layer.translate = scale, translate
        affine = block_diag(np.eye(layer.ndim - 2), self.affine)
        if not np.array_equal(layer.affine.affine_matrix, affine):
            layer.affine = affine
        set_unit(layer, self.unit)

    def drop(self, *roles: str) -> None:
        if listed := [layer for role in roles if (layer := self.layers.pop(role, None)) in self.viewer.layers]:
            with self.viewer.layers.batched_update():  # or napari collects garbage after each
                for layer in listed:
                    self.viewer.layers.remove(layer)

    def show(self, roles: Iterable[str] | None = None, deleted: bool = True) -> None:
        """Show these layers and hide the others, or in 3D the surface alone. Without roles, show the same again."""
        self._wanted = self._wanted if roles is None else set(roles)
        for role in sorted(self.layers, key=ROLES.index):
            if deleted or self.layers[role] in self.viewer.layers:
                self._reveal(role)

    def select(self, role: str) -> None:
        if self.layers.get(role) in self.viewer.layers:
            self.viewer.layers.selection.active = self.layers[role]

    def canvas(self, role: str, changed: Callable[[], object], data: Any = None, **style: Any) -> Any:
        """A Shapes layer to draw on. ``changed()`` follows each shape that is finished, moved or deleted."""
        if role not in self.layers:
            style |= {"edge_color": INK, "face_color": "#ffffff10", "edge_width": self.pen, "opacity": 1}
            layer = self.put(role, Shapes, data, ndim=2, **style)

            def finished(event: Any) -> None:
                if str(getattr(event, "action", "changed")) in ("added", "changed", "removed"):
                    # Later, as napari is still drawing.
                    QTimer.singleShot(0, guarded(lambda: self.layers.get(role) is layer and changed()))

            layer.events.data.connect(finished)
            layer.events.features.connect(finished)
        return self.layers[role]

    def _reveal(self, role: str, new: bool = False) -> None:
        layers = self.viewer.layers
        layer = self.layers[role]
        visible = role == "surface" if self.viewer.dims.ndisplay == 3 else role in self._wanted - {"surface"}
        waits = not visible and self.viewer.dims.ndisplay == 3 and getattr(layer, "rgb", False)  # napari fails on it
        if (visible or new) and layer not in layers and not waits:
            above = [self.layers.get(other) for other in ROLES[ROLES.index(role) + 1 :]]
            active = layers.selection.active
            layers.insert(min([len(layers), *(layers.index(other) for other in above if other in layers)]), layer)
            layers.selection.active = active or layer
        if layer.visible != visible:
            layer.visible = visible


def photograph_style(stack: PhotographStack) -> dict[str, Any]:
    """Linear values are shown as the eye expects them, and each frame fills the range: a low lamp gives a dim one."""
    tones = {"contrast_limits": (0, 255)} if stack.rgb else {"contrast_limits": (0, 1), "gamma": 1 / GAMMA}
    axes = ("photograph", "row", "column")
    return tones | {"auto_contrast": True, "rgb": stack.rgb, "multiscale": False, "axis_labels": axes}


def pen_width(shape: tuple[int, ...]) -> float:
    """The width, in a picture's pixels, of a line that is about two pixels wide on the screen."""
    return max(shape[-2:]) / 300


def set_unit(layer: Any, unit: str) -> None:
    """napari shows real units only if every layer has them on every axis."""
    units = (pint.get_application_registry().Unit("pixel" if unit == "px" else unit),) * layer.ndim
    if layer.units != units:
        layer.units = units
