"""The Measure step's part for texture: form, filters and the parameters of ISO 25178."""

from collections.abc import Callable

from napari.layers import Image
from qtpy.QtCore import Signal

from ...metrology.texture import Texture
from .. import solving
from ..document import Document
from ..measuring import measuring
from ..parts.controls import Fold, button, choice, row
from ..parts.texture_view import SCALES, TextureForm, TextureView, saving_report, texture_pictures
from ..runner import Routine


class TextureFold(Fold):
    """``changed()`` is called when there is a new texture, or another of its pictures is to be shown."""

    measured = Signal()

    def __init__(self, document: Document, changed: Callable[[], object]) -> None:
        self._document = document
        self._changed = changed
        self.settings = TextureForm()
        self.results = TextureView(document.viewer)
        self.measure = button("Measure texture", "Remove the form, filter, and find the parameters", self._measure)
        self.report = button("Save report…", "Write the parameters as CSV and PDF", self._save)
        self.shown = choice(["the view", *SCALES], "What the picture shows", changed)
        self._after = row("Show", self.shown, self.report)
        super().__init__("Form and roughness (ISO 25178)", self.settings, self.measure, self._after, self.results)
        self._forget()
        for signal in (document.surface_changed, document.draft_changed):
            signal.connect(self._forget)

    @property
    def texture(self) -> Texture | None:
        return self.results.texture

    @property
    def roles(self) -> list[str]:
        """The layer to show over the view, if any."""
        return [self.shown.currentText()] if self.texture and self.shown.currentIndex() else []

    def _forget(self) -> None:
        """The numbers were of another surface."""
        self.results.show_texture(None)
        self._after.hide()
        self._document.layer_set.drop(*SCALES)

    def _measure(self) -> None:
        if self._document.provisional:
            self._document.need_lights()
        self._document.runner.start(self._measuring())

    def _measuring(self) -> Routine:
        document = self._document
        yield from solving.settle(document)
        if (layers := document.result_layers) is None:
            return
        texture = yield self.settings.work(layers.surface, document.draft.title, document.annotations.drawings)
        if layers is not document.result_layers:
            return
        self._forget()
        for role, (data, fresh) in texture_pictures(texture, layers.surface.shape).items():
            document.layer_set.put(role, Image, data, fresh=fresh, colormap="viridis", rgb=False)
        self.results.show_texture(texture)
        self._after.show()
        self.shown.setCurrentText("roughness")
        self._changed()
        self.measured.emit()

    def _save(self) -> None:
        def save() -> Routine:
            document = self._document
            yield from self._measuring()  # after any edit since, and with the settings as they stand
            profiles = (yield measuring(document)).profiles
            if self.texture and (folder := (yield from saving_report(self.texture, profiles, document.draft.home))):
                document.said.emit(f"Saved the report in {folder}.")

        self._document.runner.start(save())
