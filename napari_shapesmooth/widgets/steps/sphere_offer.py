"""The Lights step's part for shiny spheres: those that were found, to accept or redraw."""

from dataclasses import replace
from functools import partial

import numpy as np
from napari.layers import Shapes
from qtpy.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ...analysis.drawings import Drawing, inside
from ...capture.photographs import Photographs
from ...lighting.sphere import SphereCalibration, calibrate, sphere_lights
from ..document import Document
from ..parts.controls import button, note, row
from ..parts.plot import GREEN
from ..runner import Routine, named


class SphereOffer(QWidget):
    """Shows while photographs with neither lights nor a surface have a sphere in them."""

    def __init__(self, document: Document, circle: QPushButton) -> None:
        super().__init__()
        self._document = document
        self._searched: Photographs | None = None
        self._found: SphereCalibration | None = None
        self.text = note()
        self.accept = button("Accept", "Take the lights from these spheres", lambda: self._take(self._found, False))
        self.redraw = button("Redraw", "Drag a circle round the sphere yourself", circle.click)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.text)
        layout.addWidget(row(self.accept, self.redraw))

    def refresh(self) -> None:
        document, draft = self._document, self._document.draft
        wanted = draft.has_photographs and not (draft.lit or draft.light_error or document.result_layers)
        if wanted and self._searched is not draft.images:
            document.overlay_runner.start(self._search())
        found = self._found if wanted and self._searched is draft.images else None
        self.setVisible(found is not None)
        if found is None:
            document.layer_set.drop("spheres")
            return
        count = len(found.spheres)
        self.text.setText(
            f"Found {f'{count} shiny spheres' if count > 1 else 'a shiny sphere'}, ringed in green, "
            f"with the lamp's highlight in {len(found.found)} of {len(draft.names)} photographs."
        )
        if "spheres" not in document.layer_set.layers:
            rings = [np.array([[down, right], [radius, radius]]) for down, right, radius in found.spheres]
            style = {"edge_color": GREEN, "face_color": "transparent", "edge_width": document.layer_set.pen / 2}
            document.layer_set.put("spheres", Shapes, rings, shape_type="ellipse", opacity=1, **style)  # type: ignore[arg-type]

    def use_circle(self, corners: np.ndarray) -> None:
        """Find the lights on the sphere whose box has these corners, and paint it Ignore."""
        sphere = (*corners.mean(axis=0), np.ptp(corners, axis=0).mean() / 2)
        work = partial(calibrate, self._document.draft.capture(), sphere)

        def find_lights() -> Routine:
            self._take((yield named("Finding the highlights", work)), True)
            self._document.ignore(inside(self._document.draft.shape[1:], Drawing("ellipse", corners).outline))

        if self._document.may_replace_lights():
            self._document.runner.start(find_lights())

    def _search(self) -> Routine:
        draft = self._document.draft
        if self._searched is not draft.images:
            self._found, self._searched = (yield lambda tell: sphere_lights(draft.capture())), draft.images
            self.refresh()

    def _take(self, found: SphereCalibration | None, drawn: bool) -> None:
        if found is not None:
            near, draft = found.positions is not None, self._document.draft
            lamps = found.directions if found.positions is None else found.positions
            self._document.change(
                replace(
                    draft, lamps=lamps, near=near, typed=drawn, from_spheres=not drawn, light_error="", half_typed={}
                )
            )
            count = f"Found {len(found.found)} of {len(found.directions)} lights."
            self._document.said.emit(" ".join([count, *found.warnings]))
