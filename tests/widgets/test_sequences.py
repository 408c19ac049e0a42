"""Seeded random sequences of what a user can do: no traceback, no work lost, and save, reopen, save changes nothing.

``SEQUENCES=0:200`` in the environment runs those seeds in place of the few. Opening is what takes the time, so
the sequences come in chains, in which each starts from the result that the last one reopened.
"""

import gc
import json
import os
import random

import numpy as np
import pytest

from napari_shapesmooth import read_result
from napari_shapesmooth.shadows.masks import IGNORE, LIT, SHADOW
from napari_shapesmooth.widgets.surface_view import VIEWS

SEEDS, CHAIN, LENGTH = range(*map(int, os.environ.get("SEQUENCES", "0:3").split(":"))), 5, 6
MENU = """duplicate split_stack split_rgb convert_to_labels convert_to_image convert_to_int32 convert_to_uint8
project_max toggle_visibility toggle_lock hide_unselected show_unselected link_selected_layers merge_stack""".split()  # noqa: SIM905


class Actions:
    """Each is one thing to do. ``shapes`` is a count, kept apart from the product, of those that should be there."""

    def __init__(self, user, saved):
        self.user, self.panel, self.layers = user, user.panel, user.viewer.layers
        self.saved, self.rng, self.shapes = saved, random.Random(), 0

    def click(self, step, *buttons):
        self.user.go_to(step)
        self.rng.choice(buttons).click()

    def go_to_a_step(self):
        self.user.go_to(self.rng.choice(self.panel.steps).title)

    def turn(self):
        self.user.viewer.dims.ndisplay = 5 - self.user.viewer.dims.ndisplay

    def slide(self):
        if self.user.viewer.dims.ndim > 2:
            self.user.viewer.dims.set_point(-3, self.rng.randrange(6))

    def delete_a_layer(self):
        if len(self.layers) > 2:
            self.layers.remove(self.rng.choice(self.layers))

    def use_the_layer_menu(self):
        for _ in range(10):
            action = self.rng.choice(MENU)
            chosen = self.rng.sample(
                list(self.layers), min(len(self.layers), 1 + action.endswith(("layers", "e_stack")))
            )
            print("   ", action, *chosen)
            if not fails_on_any_such_layer(action, chosen) and self.user.menu(action, *chosen):
                return

    def draw(self):
        self.user.go_to("Measure")
        if self.user.document.result_layers:
            kind = self.rng.choice(["line", "rectangle", "ellipse", "polygon"])
            count = {"line": 2, "polygon": 3}.get(kind)
            corners = np.array([[self.rng.uniform(-3, 26), self.rng.uniform(-3, 34)] for _ in range(count or 2)])
            self.user.draw(kind, corners if count else np.abs(corners) / [[1], [3]] + 1)
            self.shapes += 1

    def delete_a_shape(self):
        if self.shapes and self.user.document.result_layers:
            self.click("Measure", self.panel.measure.tools["select"])
            layer = self.user.document.layer_set.layers["measurements"]
            layer.selected_data = {self.rng.randrange(self.shapes)}
            layer.remove_selected()
            self.shapes -= 1

    def name_a_shape(self):
        self.user.go_to("Measure")
        self.user.type(self.panel.measure.name, self.rng.choice(["rim", "1", "$x_", "<b>", "{name}"]))

    def measure(self):
        step = self.panel.measure
        self.click("Measure", step.level, step.level_by, step.particles.count, step.particles.spheres)

    def look(self):
        self.user.go_to("Surface")
        self.user.show(self.rng.choice(list(VIEWS)))
        self.click("Surface", self.panel.surface.contours, self.panel.surface.solid, self.panel.surface.density)

    def paint(self):
        self.click("Edit", self.panel.edit.boundaries, self.panel.edit.disagreement, self.panel.edit.undo)
        self.panel.edit.tools["paint"].click()
        if (layer := self.user.document.layer_set.layers.get("shadows")) is not None:
            place = self.rng.randrange(6), self.rng.randrange(10), self.rng.randrange(12)
            layer.paint(place, self.rng.choice([SHADOW, LIT, IGNORE]))

    def reframe(self):
        self.user.go_to("Lights")
        step, self.user.answer = self.panel.lights, True
        crop, size = step.form.controls["crop"].native, step.size_form.controls["pixel_size"].native
        self.user.type(*self.rng.choice([(crop, "1,2,22,28"), (crop, ""), (size, "40um"), (size, "0.1mm")]))

    def type_a_lamp(self):
        self.user.go_to("Lights")
        cells = self.panel.lights.chart.table.model()
        cells.setData(cells.index(self.rng.randrange(6), 2), str(self.rng.randrange(20, 30)))

    def reconstruct(self):
        self.click("Surface", self.panel.surface.fit)

    def tick_an_export(self):
        self.click("Save", *(self.panel.save.exports[kind] for kind in ("stl", "gsf")))

    def decline_to_open_another(self):
        if self.user.document.unsaved:
            self.user.answer = False
            self.panel.open(lambda: self.saved.with_name("hill"))
            self.user.wait()
            assert self.user.document.folder == self.saved

    def save_and_reopen(self):
        self.user.answer = True
        self.user.save()
        assert not self.user.document.unsaved
        self.user.panel.open(lambda: self.saved)


def fails_on_any_such_layer(action, layers):
    """What napari 0.9 offers but cannot do, whoever made the layer."""
    if any(getattr(layer, "rgb", False) for layer in layers):  # it takes a projection as small as ours for a stack
        return action in ("convert_to_labels", "project_max")
    return not layers or (action == "convert_to_labels" and hasattr(layers[0], "nshapes"))


def content(folder, snapshot):
    files = snapshot(folder)
    report = json.loads(files.pop("report.json"))
    tables = {name: files.pop(name) for name in ("boundaries.csv", "lights.csv")}
    rows = {name: len(table.splitlines()) for name, table in tables.items()}  # their last digits may be rounded again
    return files, rows, report | {"files": None}


@pytest.mark.parametrize(
    "seeds", [SEEDS[k : k + CHAIN] for k in range(0, len(SEEDS), CHAIN)], ids=lambda seeds: seeds[0]
)
def test_random_sequences(user, saved, snapshot, undrawn, seeds):
    actions = Actions(user, saved)
    names = [name for name in vars(Actions) if name not in ("click", "__init__") and callable(getattr(Actions, name))]

    def check():
        user.wait()
        user.notes[:] = [note for note in user.notes if hasattr(note, "exception")]  # a refusal in words is no fault
        assert not user.notes
        if not user.document.is_open:  # at first, or if all its layers went with nothing unsaved
            user.open(saved)

    check()
    for seed in seeds:
        gc.collect()
        actions.rng.seed(seed)
        user.panel.edit.live.setChecked(seed % 4 == 0)
        for name in actions.rng.choices([*names, *["use_the_layer_menu"] * 3, "draw"], k=LENGTH):
            print(seed, name)
            getattr(actions, name)()
            check()
        user.canvas.grabFramebuffer()

        paint, exports, user.answer = list(user.document.labels.edits), user.document.exports, True
        user.save()
        first, result = content(saved, snapshot), read_result(saved)
        assert len(result.report["workbench"]["measurements"]) == actions.shapes
        assert np.array_equal(list(result.edits or np.zeros_like(paint)), paint)
        assert all((saved / f"height.{kind}").exists() for kind in exports)
        user.questions.clear()
        user.viewer.layers.unlink_layers(user.viewer.layers)
        for layer in [layer for layer in user.viewer.layers if not user.document.layer_set.owns(layer)]:
            user.viewer.layers.remove(layer)
        user.panel.open(lambda: saved)
        check()
        for _ in range(seed % 3):
            actions.rng.choice([actions.go_to_a_step, actions.turn])()
        user.save()
        check()
        assert content(saved, snapshot) == first and not user.questions
