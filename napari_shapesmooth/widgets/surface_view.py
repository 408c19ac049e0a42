"""How the surface is shown: as heights, in its colour, under a virtual lamp, or by a view for faint relief."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.layers import Image
from qtpy.QtCore import QObject, Signal

from ..analysis.relief_views import normal_picture, view
from ..analysis.virtual_lamp import RAKING_LAMP, VirtualLamp, first_lamp
from ..pipeline.job import Tell
from .layers import LayerSet
from .parts.controls import soon
from .result_layers import RELIEF, ResultLayers, brightened, factor_for
from .runner import Routine, Runner

# Each view's title, its tooltip, and the roles of its layers.
VIEWS = {
    "height": ("Height", "The height as colours, hill-shaded", ("height", "hillshade")),
    "lamp": ("Virtual lamp", "Relit, with cast shadows. Drag on the picture or on the dial", ("relit",)),
    "colour": ("Colour", "Albedo: the surface's own colour, free of shadows and highlights", ("colour",)),
    "normals": ("Normals", "The normal map: red faces right, green up, and blue the camera", ("normals",)),
    "local-relief": ("Local relief", "The height minus the overall form: for worn inscriptions", ("relief view",)),
    "curvature": ("Curvature", "Ridges bright and grooves dark: for scratches and tool marks", ("relief view",)),
    "sky-view": ("Sky view", "As under an overcast sky: hollows are dark, whichever way they run", ("relief view",)),
    "uncertainty": ("Uncertainty", "The expected size of the error at each pixel", ("uncertainty",)),
    "photographs": ("Photographs", "The photographs, for comparison", ("photographs",)),
}
ON_DEMAND = {"relit", "colour", "normals", "relief view"}
# The lamp goes no lower than this many degrees. A view that is laid over the 3D surface has this longer side.
LOWEST_LAMP = 3
DRAPE_SIDE = 1024
WHITE = {"name": "white", "colors": ["white", "white"]}


class SurfaceView(QObject):
    """``name`` is one of the `VIEWS`, and ``lamp`` an azimuth and an elevation in degrees.

    The lamp may show ``plaster``, and ``gloss`` times the fitted gloss. In 3D the height is ``coloured`` as the
    object is, or else by height.
    """

    changed = Signal()
    lamp_moved = Signal()

    def __init__(self, layer_set: LayerSet, runner: Runner) -> None:
        super().__init__()
        self._layer_set, self._runner, self._relighting = layer_set, runner, soon(self, self._relight)
        self._layers: ResultLayers | None = None
        self.reset()

    def reset(self) -> None:
        self.name = "height"
        self.lamp = RAKING_LAMP
        self.plaster = False
        self.gloss = 1.0
        self.coloured = True
        self.set_surface(None)

    def set_surface(self, layers: ResultLayers | None) -> None:
        same_gloss = layers and self._layers and layers.surface.gloss is self._layers.surface.gloss
        self._layers, self._drawn, self._label = layers, "", ""
        self._lamp: VirtualLamp | None = None
        if layers is not None and self.lamp is RAKING_LAMP and not same_gloss:  # It has not been moved.
            self.lamp = first_lamp(layers.surface)
        self.drape()

    def choose(self, **choices: Any) -> None:
        """Set some of the attributes."""
        vars(self).update(choices)
        self._relighting.start()
        self.changed.emit()

    def move_lamp(self, right: float, up: float) -> None:
        """Put the lamp over a place on a disc of radius 1, whose middle is overhead and whose rim is the table."""
        self.lamp = math.degrees(math.atan2(up, right)) % 360, max(90 * (1 - math.hypot(right, up)), LOWEST_LAMP)
        self._relighting.start()
        self.lamp_moved.emit()

    def show(self, *extras: str) -> None:
        """Show the view's layers, and these. The height stands in while the view is being worked out."""
        self._layer_set.drop(*ON_DEMAND - set(VIEWS[self.name][2]))
        if not self._ready:
            self._runner.start(self._draw())
        self._layer_set.show([*self.roles, *extras])
        self.drape()

    @property
    def roles(self) -> tuple[str, ...]:
        return VIEWS[self.name if self._ready else "height"][2]

    @property
    def legend(self) -> tuple[Any, str] | None:
        """The layer whose colours stand for numbers, if one does, and what they are."""
        role = self.roles[0]
        solid = self._layer_set.viewer.dims.ndisplay == 3
        if self._layers is None or role not in ("height", "uncertainty", "relief view"):
            return None
        if solid and role == "height" and self._layer_set.layers["surface"].texture is not None:
            return None
        label = self._label if role == "relief view" else f"{role.capitalize()} ({self._layers.surface.unit})"
        return self._layer_set.layers["surface" if solid and role == "height" else role], label

    @property
    def _ready(self) -> bool:
        role = VIEWS[self.name][2][0]
        return role not in ON_DEMAND or (self._drawn == self.name and role in self._layer_set.layers)

    def _draw(self) -> Routine:
        layers = self._layers
        name = self.name
        if layers is None or self._ready:
            return

        def work(tell: Tell) -> Any:
            if name == "normals":
                return normal_picture(layers.surface)
            if name != "lamp":
                return layers.surface.colour if name == "colour" else view(layers.surface, name)
            lamp = VirtualLamp(brightened(layers.surface))
            return lamp, self._render(lamp)

        made = yield work
        if made is None or layers is not self._layers or name != self.name:
            return
        if name == "lamp":
            self._lamp, picture = made
            new = "relit" not in self._layer_set.layers
            layer = self._layer_set.put("relit", Image, picture, layers.block * made[0].factor, rgb=True)
            if new or self._drag not in layer.mouse_drag_callbacks:
                layer.mouse_drag_callbacks.append(self._drag)
                layer.mouse_pan = False
        elif name in ("colour", "normals"):
            self._layer_set.put(name, Image, made, layers.block, rgb=True)
        else:
            fresh, self._label = {"contrast_limits": made.limits, "colormap": made.colormap}, made.label
            self._layer_set.put("relief view", Image, made.values, layers.block, fresh)
        self._drawn = name
        self.changed.emit()

    def _render(self, lamp: VirtualLamp) -> np.ndarray:
        return lamp.render(*self.lamp, plaster=self.plaster, gloss=float(self.gloss))

    def _relight(self) -> None:
        if self._lamp and self.roles == ("relit",):
            layer = self._layer_set.layers["relit"]
            layer.data[...] = self._render(self._lamp)
            layer.refresh(thumbnail=False, extent=False)
            self.drape(again=True)

    def _drag(self, layer: Any, event: Any) -> Iterator[None]:
        """The lamp follows the mouse, from overhead in the picture's middle. With Shift, the picture moves."""
        camera = self._layer_set.viewer.scene.camera
        middle = (np.array(layer.data.shape[:2]) - 1) / 2
        grabbed = np.array(event.position[-2:])
        pans = "Shift" in event.modifiers
        while event.type != "mouse_release":
            if pans:
                camera.center = (0, *(camera.center[1:] + grabbed - event.position[-2:]))
            else:
                down, right = (layer.world_to_data(event.position) - middle) / middle.min()
                self.move_lamp(right, -down)
            yield

    def drape(self, again: bool = False) -> None:
        """Lay the view over the Surface. In 2D, where that does not show, it has the object's colour."""
        if self._layers is None or (solid := self._layer_set.layers.get("surface")) is None:
            return
        role = self.roles[0] if self._layer_set.viewer.dims.ndisplay == 3 else "height"
        if role in ("height", "photographs"):
            role, texture = "height", self._layers.texture if self.coloured or role != "height" else None
        else:
            texture = _as_rgb(self._layer_set.layers[role])
        if texture is not solid.texture and not (again and role == "height"):
            solid.texture = texture
        colours = RELIEF if texture is None else WHITE
        shading = "none" if role == "relit" else "smooth"
        if solid.metadata.get("draped") != (colours["name"], shading):  # in between, they are the user's to change
            solid.colormap, solid.shading, solid.metadata["draped"] = colours, shading, (colours["name"], shading)


def _as_rgb(layer: Any) -> np.ndarray:
    step = factor_for(layer.data.shape, DRAPE_SIDE)
    values = layer.data[step // 2 :: step, step // 2 :: step]
    low, high = layer.contrast_limits
    if layer.rgb:
        return np.ascontiguousarray(values[..., :3])
    table = np.uint8(255 * layer.colormap.map(np.linspace(0, 1, 256) ** layer.gamma)[:, :3])
    return np.take(table, np.nan_to_num(255 * (values - low) / (high - low)).astype(int), axis=0, mode="clip")
