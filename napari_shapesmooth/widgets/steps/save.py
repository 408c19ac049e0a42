"""Step 6: keep the work, export the surface, and copy the command that repeats the run."""

from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtGui import QFontDatabase
from qtpy.QtWidgets import QPlainTextEdit

from ...common.errors import InputError
from ...common.parallel import Progress
from ...formats import EXPORTS, HEIGHT_EXPORTS, export_name
from ...formats.exports import export_height
from ...formats.safe_writes import staged
from ...pipeline.job import Tell
from ...result.masks import mask_stems, write_masks
from ...result.report import check_place, is_result, read_report
from .. import saving, solving
from ..document import Document
from ..parts import dialogs
from ..parts.controls import Fold, button, choice, heading, line, note, row, tick
from ..runner import Routine, named
from .base import Step

FORMATS = {
    "ply": "A mesh for MeshLab or Blender",
    "stl": "A closed solid for a 3D printer",
    "obj": "A mesh for most 3D programs",
    "glb": "A coloured model in metres, for 3D viewers and the web",
    "html": "One offline page in which the object turns and the lamp moves",
    "gsf": "For Gwyddion",
    "x3p": "ISO 25178-72, for surface metrology",
    "ptm": "A polynomial texture map of the photographs, for RTIViewer and Relight",
    "rti": "Hemispherical harmonics of the photographs, for RTIViewer and Relight",
    "normals16": "The normal map as a TIFF of 16 bits",
}
TITLES = {"normals16": "16-bit normals"}


class SaveStep(Step):
    title = "Save"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._suggested = ""
        self.place = line("The result folder. It is made if it is not there")
        self.place.textChanged.connect(self._show_command)
        choose = button("Choose…", "Choose the result folder, or a folder to make it in", self._choose)
        choose.setMaximumWidth(80)
        self.exports = {
            kind: tick(TITLES.get(kind, kind.upper()), FORMATS.get(kind, kind), partial(self._tick, kind))
            for kind in EXPORTS
        }
        self.command = QPlainTextEdit()
        self.command.setReadOnly(True)
        self.command.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.command.setFixedHeight(130)
        copy = button("Copy", "Copy the command", self._copy)
        self.kind = choice(["tif", *HEIGHT_EXPORTS], "The format", lambda: None)
        self.export = button(
            "Export the height…", "Write it levelled as shown, after a full fit if need be", self._export
        )
        self.masks = button("Save the masks…", "Write the masks with your paint, as pictures", self._save_masks)
        parts: list[Any] = [
            note("The folder keeps the surface, the lights, the settings, your edits and your measurements.")
        ]
        parts += [row(self.place, choose), heading("Also write the surface as")]
        boxes = list(self.exports.values())
        parts += [row(*boxes[:4]), row(*boxes[4:8]), row(*boxes[8:], note(), note())]
        parts += [heading("Once saved, this command repeats the run"), self.command, copy]
        parts += [Fold("Single files", row(self.kind, self.export), self.masks)]
        self.lay_out(parts, "Save", "Write the result folder, after a full fit if the last is out of date", self._save)
        document.opened.connect(self._forget_place)
        self.follow(self.enter, document.draft_changed, document.surface_changed, document.view.changed)

    @property
    def folder(self) -> Path:
        if not self.place.text().strip():
            raise InputError("Name a folder for the result.")
        return self.document.draft.home / Path(self.place.text().strip()).expanduser()

    def enter(self) -> None:
        document = self.document
        suggestion = str(document.folder or document.draft.home / f"{document.draft.title}-result")
        if suggestion != self._suggested:
            self._suggested = suggestion
            self.place.setText(suggestion)
        for kind, box in self.exports.items():
            box.setChecked(kind in document.exports)
        self.export.setEnabled(document.result_layers is not None)
        self.masks.setEnabled(document.has_masks)
        if document.result_layers:
            document.view.show("measurements")
        else:
            self.layer_set.show(["photographs"])
        self._show_command()

    def _forget_place(self) -> None:
        self._suggested = ""

    def _tick(self, kind: str) -> None:
        others, ticked = set(self.document.exports) - {kind}, self.exports[kind].isChecked()
        self.document.exports = tuple(each for each in EXPORTS if each in others or (each == kind and ticked))
        self._show_command()

    def _show_command(self) -> None:
        named = self.document.is_open and self.place.text().strip()
        self.command.setPlainText(saving.command(self.document, self.folder) if named else "")

    def _copy(self) -> None:
        self.command.selectAll()
        self.command.copy()

    def _choose(self) -> None:
        if folder := dialogs.choose_folder("Save the result in", self.document.draft.home):
            usable = is_result(folder) or not any(folder.iterdir())
            self.place.setText(str(folder if usable else folder / f"{self.document.draft.title}-result"))

    def _save(self) -> None:
        document, place = self.document, check_place(self.folder, overwrite=True)
        document.need_lights()
        if is_result(place):
            written = [
                export_name(kind) for kind in read_report(place).get("exports", ()) if kind not in document.exports
            ]
            dropped = ", ".join(name for name in written if (place / name).exists())
            if place != document.folder and not dialogs.confirm(f"Replace the result in {place}?", "Replace"):
                return
            if dropped and not dialogs.confirm(f"Delete {dropped} from {place}, as it is not ticked?", "Delete"):
                return
        document.runner.start(saving.save(document, place))

    def _export(self) -> None:
        document = self.document
        if document.provisional:
            document.need_lights()
        name = f"{document.draft.title}-height.{self.kind.currentText()}"
        if path := dialogs.choose_new_file("Export the height", document.draft.home / name):

            def export() -> Routine:
                yield from solving.settle(document)
                assert document.result_layers is not None
                surface = document.result_layers.surface
                extras: Any = {"measured": surface.measured, "colour": surface.colour}
                yield named("Exporting", lambda: export_height(path, surface.height, surface.camera, **extras))
                document.said.emit(f"Saved {path}.")

            document.runner.start(export(), key=str(path))

    def _save_masks(self) -> None:
        document, names = self.document, self.document.draft.names
        if not (parent := dialogs.choose_folder("Make a folder of masks in", document.draft.home)):
            return
        folder = parent / f"{document.draft.title}-masks"
        masks, paint = document.labels.masks, document.paint

        def write(tell: Tell) -> None:
            with staged(folder, [f"{stem}.png" for stem in mask_stems(names)]) as staging:
                write_masks(staging, masks.edited(paint), names, Progress(tell, "Writing the masks"))

        def save() -> Routine:
            yield write
            document.said.emit(f"Saved the masks in {folder}.")

        if not folder.exists() or dialogs.confirm(f"Replace the masks in {folder}?", "Replace"):
            document.runner.start(save())
