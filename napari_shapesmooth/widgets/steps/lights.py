"""Step 1: where the lamp stood for each photograph, the scale, and what part of the picture to use."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtWidgets import QCheckBox

from ...analysis.drawings import inside
from ...capture.film_frames import frame_time
from ...common.errors import InputError
from ...common.settings import Reading, Settings
from ...formats.lengths import Length, parse_length
from ...formats.light_files import write_lights
from ...formats.names import is_film
from ...formats.pictures.film import LONGEST
from ...formats.text import parse_number
from ...geometry.lights import Lights
from ...lighting.blind import FEWEST
from .. import solving
from ..document import Document
from ..parts import dialogs
from ..parts.controls import Fold, button, column, heading, line, note, number, row
from ..parts.forms import Form, numbers
from ..parts.options import FILM, KNOWN, OPTION_PROPERTY, READING, SCALE, in_window_words
from ..placement import is_upright
from ..remedies import Remedies
from ..runner import Routine, named
from .base import Step
from .calibration_choice import InstrumentControls
from .guides import Guides
from .lamps import LampChart, angles
from .shadow_direction import ShadowDirection
from .sphere_offer import SphereOffer

LIGHT_FILES = "Light files (*.lp *.csv *.txt *.dome *.relight);;All files (*)"


class LightsStep(Step):
    title = "Lights"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.summary, self.chart, self.guides = note(), LampChart(document, self._type, self._tick), Guides(document)
        self.guides.changed.connect(self._show_tools)
        tool = self.guides.tool

        self.first = number(-360, 360, 0, "°", "The first lamp's azimuth: 0° is to the right, and 90° at the top")
        self.elevations = line(
            "Degrees above the ground. Several, such as 15 30 45, make one ring each", example="such as 20"
        )
        self.clockwise = QCheckBox("Clockwise")
        self.clockwise.setToolTip("The lamp went round clockwise, as the picture shows it")
        self.fill = button("Fill in", "Give every photograph its light, evenly spaced round the ring", self._fill)
        self.ring = column(row("From", self.first, "elevation", self.elevations), row(self.clockwise, self.fill))
        self.ring_button = button("Ring…", "The lamp went round in even steps", self._show_tools, checkable=True)
        self.sphere = tool(
            "Sphere", "Drag a circle round a shiny sphere to find the lights.", "add_ellipse", self._sphere
        )
        self.found_spheres = SphereOffer(document, self.sphere)
        self.fit_form = Form(Settings, KNOWN.names, lambda: document.set(**self.fit_form.values))
        self.direction = ShadowDirection(document, self.guides, self._type)
        self.load = button("Load…", "Read an .lp, a lights.csv or a dome's file", self._load)
        self.save = button("Save…", "Write the lights as a lights.csv, as fitted if they are", self._save)

        self.instrument = InstrumentControls(document, self.reread)

        self.ruler = tool("Scale", "Drag a line along something whose length you know.", "add_line", self._ruler)
        self.length = line("The line's real length, with its unit", example="such as 24.26 mm")
        self.length.returnPressed.connect(dialogs.guarded(self._set_scale))
        self.known = row("The line is", self.length, button("Set scale", "Set the pixel size", self._set_scale))
        self.crop = tool("Crop", "Drag a rectangle round the part to keep.", "add_rectangle", self._crop)
        self.outline = tool(
            "Outline",
            "Click round the object, and double-click to finish. The rest is ground, or is not measured.",
            "add_polygon",
            self._outline,
        )
        self.whole = button("Reset", "Remove the crop and the outline", self._reset)
        self.size_form = Form(Reading, SCALE.names, lambda: self.reread(**self.size_form.values))
        self.size_form.controls["pixel_size"].native.setPlaceholderText("unknown: results are in pixels")
        self.form = Form(Reading, READING.names, lambda: self.reread(**self.form.values))

        self.film_form = Form(Reading, FILM.names, lambda: self.reread(**self.film_form.values))
        self.start_here = button("Start here", "Leave out the film before the frame in view", partial(self._trim, 0))
        self.end_here = button("End here", "Leave out the film after the frame in view", partial(self._trim, 1))
        self.film = column(heading("The part of the film to use"), row(self.start_here, self.end_here), self.film_form)

        buttons = {"lights": self.load, "outline": self.outline, "sphere": self.sphere, "leave_out": self.chart.table}
        for name, control in (buttons | {"calibration": self.instrument.choose}).items():
            control.setProperty(OPTION_PROPERTY, name)
        self.warnings = note()
        self.warnings.setObjectName("warning")
        self.remedies = Remedies(document)

        parts: list[Any] = [
            self.summary,
            self.warnings,
            self.remedies,
            self.found_spheres,
            self.chart,
            self.direction,
            row(self.load, self.ring_button, self.sphere, self.save),
            self.ring,
            self.instrument,
            self.film,
        ]
        parts += [heading("Scale and framing"), self.size_form]
        parts += [row(self.ruler, self.crop, self.outline, self.whole), self.known]
        parts += [Fold(KNOWN.fold, self.fit_form), Fold(READING.fold, self.form)]
        self.lay_out(parts, "Find shadows", "Find the shadows in every photograph, and go on", self._go_on)
        self._show_tools()
        document.settings_changed.connect(lambda: self.fit_form.show(document.settings))
        self.follow(self.enter, document.draft_changed, document.surface_changed)
        self.follow(self.chart.refresh, document.display_mode.frame_changed)
        self.follow(self.direction.refresh, document.display_mode.frame_changed)

    def enter(self) -> None:
        draft = self.document.draft
        count, rows, columns = draft.shape
        dark = len(draft.names) - len(draft.lit)
        text = f"{count} photograph{'s' * (count > 1)} of {columns} x {rows} pixels."
        if draft.reading.leave_out:
            text += f" {len(draft.reading.leave_out)} more left out."
        if draft.light_error:
            text += " The file that gives their lights was refused. Mend it, or give the lights here."
        elif draft.calibration:
            text += f" Their lamps are those of {draft.calibration.title}."
        elif dark == count < FEWEST:
            text += " That is too few to find the lamps from. Give their angles, a shiny sphere or a calibration."
        elif dark == count and self.document.result_layers is None:
            text += " The lamps will be found from the photographs. If you know where they stood, you can say so here."
        elif 0 < dark < count and not draft.from_spheres:
            text += f" {dark} without a light will be left out."
        if not is_upright(self.layer_set.affine):
            text += " The layer is flipped or turned in this view, and azimuths are those of the pictures as stored."
        self.summary.setText(text)
        warnings = [warning.removeprefix(f"{draft.path}: ") for warning in draft.warnings]
        self.warnings.setText("\n\n".join(map(in_window_words, warnings)))
        self.warnings.setVisible(bool(warnings))
        self.remedies.offer(warnings)
        self.chart.refresh()
        self.found_spheres.refresh()
        self.instrument.refresh()
        for control in (self.load, self.ring_button, self.ring, self.sphere, self.crop):
            control.setEnabled(draft.calibration is None)
        self.form.show(draft.reading)
        self.size_form.show(draft.reading)
        self.film_form.show(draft.reading)
        self.film.setVisible(draft.path is not None and is_film(draft.path.name))
        self.main.setEnabled(draft.has_photographs and not draft.light_error)
        self.whole.setEnabled(bool(draft.reading.crop) or self.document.outside is not None)
        shown = ["photographs", "outside", "spheres", "shadow direction", "guide"]
        self.layer_set.show(shown if draft.has_photographs else ["height", "hillshade"])
        self.direction.refresh()

    def leave(self) -> None:
        self.guides.put_away()

    def _show_tools(self) -> None:
        self.ring.setVisible(self.ring_button.isChecked())
        self.known.setVisible(self.ruler.isChecked())

    def _go_on(self) -> None:
        self.document.need_lights()
        if not self.document.has_masks:
            self.document.runner.start(solving.find_shadows(self.document))
        self.leads_to.emit("Shadows")

    def _set_lamps(self, lamps: np.ndarray, near: bool = False, **more: Any) -> bool:
        given = replace(self.document.draft, lamps=lamps, near=near, typed=True, light_error="", from_spheres=False)
        return self.document.change(replace(given, **more))

    def _type(self, photograph: str, angle: str, text: str) -> None:
        """A typed angle. A light needs both of its angles, and an emptied cell takes it away."""
        document = self.document
        draft = document.draft
        if draft.calibration:
            raise InputError("The calibration gives the lamps. Press “Use none” to give others.")
        value = parse_number(text.strip(" °"))
        if text.strip() and not (np.isfinite(value) and (angle == "azimuth" or 0 < value <= 90)):
            limits = "" if angle == "azimuth" else " above 0 and up to 90"
            raise InputError(f"The {angle} must be a number of degrees{limits}.")
        from_fit = not draft.lit and document.fitted_draft.lights
        lamps = from_fit.directions.copy() if from_fit else draft.lamps.copy()
        near = draft.near and not from_fit

        k = draft.names.index(photograph)
        half_typed = dict(draft.half_typed)
        known = {key: float(each[k]) for key, each in angles(lamps).items() if np.isfinite(each[k])}
        known |= half_typed.pop(photograph, {}) | {angle: value}
        if not text.strip():
            lamps[k] = np.nan
        elif len(known) < 2:
            half_typed[photograph] = known
        else:
            reaches = np.linalg.norm(lamps, axis=1)
            reach = np.nan_to_num(reaches[k], nan=np.nanmedian(reaches)) if near else 1
            lamps[k] = reach * Lights.from_angles(known["azimuth"], known["elevation"]).vectors[0]
        self._set_lamps(lamps, near, half_typed=half_typed)
        if from_fit:
            document.said.emit("The other lamps stay as they were fitted, and now count as given.")
        elif photograph in half_typed:
            document.said.emit(f"Now type its {'elevation' if angle == 'azimuth' else 'azimuth'} too.")

    def _tick(self, photograph: str, used: bool) -> None:
        draft = self.document.draft
        if used:
            self.reread(leave_out=tuple(name for name in draft.reading.leave_out if name != photograph))
        elif draft.has_photographs:
            self.document.change(draft.without([photograph]))

    def _trim(self, end: int) -> None:
        """Make the frame in view the film's first, for an `end` of 0, or its last."""
        draft = self.document.draft
        trim = list(draft.reading.trim or (0, LONGEST))
        trim[end] = frame_time(draft.names[self.document.display_mode.frame])
        self.reread(trim=tuple(trim))

    def _fill(self) -> None:
        count = len(self.document.draft.names)
        elevations = numbers(self.elevations.text(), "rings' elevations")
        if not ((elevations > 0) & (elevations <= 90)).all():
            raise InputError("Give each ring's elevation in degrees, above 0 and up to 90, such as: 15 30 45")
        if count % len(elevations):
            raise InputError(f"{count} photographs cannot be shared equally among {len(elevations)} rings.")
        each = count // len(elevations)
        azimuths = self.first.value() + np.arange(count) * 360 / each * (-1 if self.clockwise.isChecked() else 1)
        if self.document.may_replace_lights():
            self._set_lamps(Lights.from_angles(azimuths, np.repeat(elevations, each)).vectors, half_typed={})
            self.document.said.emit("Check with the slider: shadows must point away from the ringed lamp in the chart.")

    def _load(self) -> None:
        path = dialogs.choose_file("Load lights", LIGHT_FILES, self.document.draft.path)
        if path and self.document.may_replace_lights():
            self.reread(lights=str(path))

    def _save(self) -> None:
        draft = self.document.fitted_draft
        if not draft.lit:
            raise InputError("There are no lights to save yet.")
        home = draft.path if draft.path and draft.path.is_dir() else draft.home
        if path := dialogs.choose_new_file("Save lights", home / "lights.csv"):
            lit = draft.take(draft.lit)
            write_lights(path, Lights(lit.lamps, lit.near), lit.names)
            self.document.saved["lights"] = self.document.work()["lights"]
            self.document.said.emit(f"Saved the lights in {path}.")

    def reread(self, **changes: Any) -> None:
        """Go on with other `Reading` options."""
        document = self.document
        if any(changes[name] != getattr(document.draft.reading, name) for name in changes.keys() & set(FILM.names)):
            changes["leave_out"] = ()  # other frames are chosen

        def reread() -> Routine:
            draft = document.draft
            try:
                changed = yield named("Reading the photographs", lambda: draft.reread(**changes))
            except Exception:
                self.document.draft_changed.emit()  # the forms go back to the options that hold
                raise
            layers = document.result_layers
            solved = document.solved == document.revision and not document.unfinished
            same_lamps = bool(document.fitted_lamps)
            lengths = draft.near or draft.camera.distance or document.settings.known_height
            only_scale = changes.keys() == {"pixel_size"} and changed.names == draft.names and not lengths
            rescaling = only_scale and layers is not None and layers.block == 1 and changed.camera != draft.camera
            if not document.change(changed, rescaling):
                return
            if rescaling and layers:
                document.runner.start(solving.rescale(document, layers, solved, same_lamps))
            self.document.said.emit(" ".join(note for note in changed.warnings if note not in draft.warnings))

        if "lights" in changes or replace(self.document.draft.reading, **changes) != self.document.draft.reading:
            self.document.stop()
            self.document.runner.start(reread())

    def _sphere(self, corners: np.ndarray) -> None:
        self.found_spheres.use_circle(corners)

    def _ruler(self, ends: np.ndarray) -> None:
        self.document.said.emit(f"The line spans {np.linalg.norm(ends[1] - ends[0]):.1f} pixels. Type its real length.")
        self.scroller.ensureWidgetVisible(self.known)
        self.length.setFocus()

    def _set_scale(self) -> None:
        if (ends := self.guides.drawn) is None:
            raise InputError("First drag a line along something whose length you know.")
        length = parse_length(self.length.text())
        span = np.linalg.norm(ends[1] - ends[0])
        if length.unit in ("", "px"):
            raise InputError(f"Give the length with its unit, such as {length.value:g} mm.")
        self.guides.put_away()
        size = float(f"{length.value / span / self.document.draft.reading.downscale:.5g}")
        self.reread(pixel_size=str(Length(size, length.unit)))

    def _crop(self, corners: np.ndarray) -> None:
        draft = self.document.draft
        first, last = np.rint(np.clip(np.array([corners.min(0), corners.max(0)]) + 0.5, 0, draft.shape[1:])).astype(int)
        self.guides.put_away()
        if min(last - first) < 8:
            raise InputError("A crop must hold at least 8 x 8 pixels of the picture.")
        block = draft.reading.downscale
        self.reread(crop=(*(draft.origin + first * block).tolist(), *((last - first) * block).tolist()))

    def _outline(self, corners: np.ndarray) -> None:
        within = inside(self.document.draft.shape[1:], corners)
        self.guides.put_away()
        if within.all() or not within.any():
            raise InputError("The outline must hold a part of the picture, and not all of it.")
        if self.document.outside is not None and not dialogs.confirm("Replace the earlier outline?", "Replace"):
            return
        self.document.set_outside(~within)
        self.document.said.emit("The pink area is taken as ground if it is lit and flat. If not, it is not measured.")
        self.enter()

    def _reset(self) -> None:
        if self.document.outside is not None:
            if not dialogs.confirm("Discard the outline that you drew?", "Discard"):
                return
            self.document.set_outside(None)
        if self.document.draft.calibration is None:
            self.reread(crop=None)
        self.enter()
