"""Step 6: keep the work, export the surface, and copy the command that repeats the run."""

from pathlib import Path
from typing import Any

from qtpy.QtGui import QFontDatabase
from qtpy.QtWidgets import QPlainTextEdit

from ...errors import InputError
from ...result import EXPORTS
from ...result.exports import export_height
from ...result.folder import check_place
from ...result.masks import write_masks
from ...result.report import is_result
from ...work import Progress
from .. import saving
from ..bench import Bench
from ..paint import with_outline
from ..parts import dialogs
from ..parts.controls import Fold, button, choice, heading, line, note, row, tick
from ..runner import Task, named
from .step import Step

FORMATS = {
    "ply": "A mesh for MeshLab or Blender",
    "stl": "A closed solid for a 3D printer",
    "obj": "A mesh for most 3D programs",
    "gsf": "For Gwyddion",
    "x3p": "ISO 25178-72, for surface metrology",
}


class SaveStep(Step):
    title = "Save"

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self._suggested = ""
        self.place = line("The result folder. It is made if it is not there")
        self.place.textChanged.connect(self._show_command)
        choose = button("Choose…", "Choose the result folder, or a folder to make it in", self._choose)
        choose.setMaximumWidth(80)
        self.exports = {kind: tick(kind.upper(), FORMATS.get(kind, kind), self._show_command) for kind in EXPORTS}
        self.command = QPlainTextEdit()
        self.command.setReadOnly(True)
        self.command.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.command.setFixedHeight(130)
        copy = button("Copy", "Copy the command", self._copy)
        self.kind = choice(["tif", *EXPORTS], "The format", lambda: None)
        self.export = button("Export the height…", "Write the height as it is shown, levelled if it is", self._export)
        self.masks = button("Save the masks…", "Write the masks with your paint, for --masks", self._save_masks)
        parts: list[Any] = [
            note("The folder keeps the surface, the lights, the settings, your edits and your measurements.")
        ]
        parts += [row(self.place, choose), heading("Also write the surface as"), row(*self.exports.values())]
        parts += [heading("Once saved, this command repeats the run"), self.command, copy]
        parts += [Fold("Single files", row(self.kind, self.export), self.masks)]
        self.lay_out(parts, "Save", "Write the result folder, after a full fit if the last is out of date", self._save)
        self.follow(self.enter, bench.shoot_changed, bench.surface_changed)

    @property
    def folder(self) -> Path:
        if not self.place.text().strip():
            raise InputError("Name a folder for the result.")
        return self.bench.shoot.home / Path(self.place.text().strip()).expanduser()

    def enter(self) -> None:
        bench = self.bench
        suggestion = str(bench.folder or bench.shoot.home / f"{bench.shoot.title}-result")
        if suggestion != self._suggested:
            self._suggested = suggestion
            self.place.setText(suggestion)
        self.export.setEnabled(bench.scenery is not None)
        self.masks.setEnabled(bench.has_masks)
        self.stage.show(["height", "hillshade"] if bench.scenery else ["photographs"])
        self._show_command()

    def _chosen(self) -> tuple[str, ...]:
        return tuple(kind for kind, box in self.exports.items() if box.isChecked())

    def _show_command(self) -> None:
        named = self.bench.is_open and self.place.text().strip()
        self.command.setPlainText(saving.command(self.bench, self.folder, self._chosen()) if named else "")

    def _copy(self) -> None:
        self.command.selectAll()
        self.command.copy()

    def _choose(self) -> None:
        if folder := dialogs.choose_folder("Save the result in", self.bench.shoot.home):
            usable = is_result(folder) or not any(folder.iterdir())
            self.place.setText(str(folder if usable else folder / f"{self.bench.shoot.title}-result"))

    def _save(self) -> None:
        bench, place = self.bench, check_place(self.folder, overwrite=True)
        bench.need_lights()
        if (
            place == bench.folder
            or not is_result(place)
            or dialogs.confirm(f"Replace the result in {place}?", "Replace")
        ):
            bench.runner.start(saving.save(bench, place, self._chosen()))

    def _export(self) -> None:
        bench, scenery = self.bench, self.bench.scenery
        name = f"{bench.shoot.title}-height.{self.kind.currentText()}"
        if scenery and (path := dialogs.choose_new_file("Export the height", bench.shoot.home / name)):

            def export() -> Task:
                yield named("Exporting", lambda: export_height(path, scenery.height, scenery.result.camera))
                bench.said.emit(f"Saved {path}.")

            bench.runner.start(export(), key=str(path))

    def _save_masks(self) -> None:
        bench, names = self.bench, self.bench.shoot.names
        if not (parent := dialogs.choose_folder("Make a folder of masks in", bench.shoot.home)):
            return
        folder = parent / f"{bench.shoot.title}-masks"
        masks, paint, outside = bench.labels.masks, bench.labels.edits, bench.outside

        def save() -> Task:
            yield lambda tell: write_masks(
                folder, masks.edited(with_outline(paint, outside)), names, Progress(tell, "Writing the masks")
            )
            bench.said.emit(f"Saved the masks in {folder}.")

        if not folder.exists() or dialogs.confirm(f"Replace the masks in {folder}?", "Replace"):
            bench.runner.start(save())
