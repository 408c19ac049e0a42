"""Two small widgets for any Points layer: a smoothed Surface from a feature column, and density contours."""

from typing import Any

import napari
import numpy as np
from magicgui import widgets
from matplotlib import colormaps
from napari.layers import Points, Shapes, Surface
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ..common.errors import InputError
from ..estimators.isopleths import fit_isopleths
from ..estimators.spline import fit_spline
from ..estimators.triogram import fit_triogram
from ..formats.text import parse_number
from ..geometry.mesh import grid_mesh
from ..pipeline.job import Tell
from .display_mode import look_down_on
from .parts import dialogs
from .parts.controls import button, note
from .runner import Routine, Runner

# A spline is drawn on a grid of this many lines each way.
GRID = 200
# A column in another unit than the axes is drawn this high, as a share of the points' width.
RISE = 0.25


class _PointsTool(QWidget):
    """A choice of layer, some options and a button. Running again on a layer replaces what it made from that layer."""

    def __init__(self, viewer: Any, options: list[Any], verb: str) -> None:
        super().__init__()
        self.viewer, self.runner, self.status = viewer, Runner(), note()
        self._made: dict[int, Any] = {}
        self.points = widgets.ComboBox(label="Points", choices=self._layers, tooltip="Its last two axes are used")
        self.form = widgets.Container(widgets=[self.points, *options])
        self.run = button(verb, "Fit, and add the answer as a layer", self._start)
        self.cancel = button("Cancel", "Drop the running fit", self.runner.cancel)
        self.cancel.hide()
        self.runner.busy_changed.connect(self.cancel.setVisible)
        self.runner.failed.connect(self._fail)
        self.destroyed.connect(self.runner.cancel)
        layout = QVBoxLayout(self)
        for part in (self.form.native, self.run, self.cancel, self.status):
            layout.addWidget(part)

    def reset_choices(self, *_: object) -> None:
        """napari calls this when the layers change."""
        self.form.reset_choices()

    def fit(self, layer: Any, places: np.ndarray) -> Routine:
        raise NotImplementedError

    def _layers(self, _: object) -> list[tuple[str, Any]]:
        return [(layer.name, layer) for layer in self.viewer.layers if isinstance(layer, Points)]

    def _start(self) -> None:
        if (layer := self.points.value) is None:
            raise InputError("There is no Points layer. Add one, or open a table of points.")
        self.runner.start(
            self.fit(layer, np.array([layer.data_to_world(point) for point in layer.data]).reshape(-1, layer.ndim))
        )

    def _fail(self, error: Exception) -> None:
        self.status.setText(dialogs.explain(InputError(error) if isinstance(error, ValueError) else error))

    def _put(self, source: Any, layer: Any) -> Any:
        if (old := self._made.get(source.unique_id)) in self.viewer.layers:
            self.viewer.layers.remove(old)
        layer.units = (source.units[-1],) * layer.ndim
        self._made[source.unique_id] = self.viewer.add_layer(layer)
        return layer


class SmoothPoints(_PointsTool):
    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        self.column = widgets.ComboBox(label="Height", tooltip="The feature column that holds the values")
        self.method = widgets.ComboBox(label="Method", choices=["spline", "triogram"])
        self.method.tooltip = "A spline is smooth. A triogram keeps creases and shrugs off outliers"
        self.quantile = widgets.FloatSpinBox(label="Quantile", value=0.5, min=0.01, max=0.99, step=0.05, enabled=False)
        self.quantile.tooltip = "The share of the points that lies below a triogram"
        self.smoothing = widgets.LineEdit(label="Smoothing", tooltip="A number, or a rule: gcv, ml or sic")
        self.smoothing.native.setPlaceholderText("automatic")
        self.true_scale = widgets.CheckBox(label="The column is in the axes' unit")
        self.true_scale.tooltip = "Draw it to scale. Otherwise it is stretched until its shape shows"
        options = [self.column, self.method, self.quantile, self.smoothing, self.true_scale]
        super().__init__(napari_viewer, options, "Fit a surface")
        self.column.choices = self._columns
        self.points.changed.connect(self.column.reset_choices)
        self.method.changed.connect(lambda method: setattr(self.quantile, "enabled", method == "triogram"))

    def enterEvent(self, event: Any) -> None:
        self.column.reset_choices()  # columns may have been added meanwhile

    def _columns(self, _: object) -> list[tuple[str, Any]]:
        if (layer := self.points.value) is None:
            return []
        features = [(str(name), (name,)) for name in layer.features.select_dtypes("number")]
        return features + [(f"axis {axis}", axis) for axis in range(layer.ndim - 2)]

    def fit(self, layer: Any, places: np.ndarray) -> Routine:
        if (column := self.column.value) is None:
            raise InputError(f"The layer {layer.name!r} has no feature column of numbers to smooth.")
        values = (
            places[:, column] if isinstance(column, int) else layer.features[column[0]].to_numpy(float, na_value=np.nan)
        )
        known, text, method = np.isfinite(values), self.smoothing.value.strip().lower(), self.method.value
        options: dict[str, Any] = {"quantile": self.quantile.value} if method == "triogram" else {}
        options |= {"smoothing": text if text.isalpha() else parse_number(text)} if text else {}
        places, values, to_scale = places[known, -2:], values[known], self.true_scale.value or isinstance(column, int)

        def work(tell: Tell) -> tuple[Any, np.ndarray, np.ndarray]:
            if method == "triogram":
                mesh = fit_triogram(places, values, **options)
                return mesh, np.column_stack([mesh.heights, mesh.vertices]), mesh.triangles
            spline = fit_spline(places, values, **options)
            rows, columns = np.linspace(places.min(0), places.max(0), GRID).T
            vertices, triangles = grid_mesh(spline.on_grid(rows, columns).T)
            pixels = places.min(0) + vertices[:, :2] / (GRID - 1) * np.ptp(places, axis=0)
            return spline, np.column_stack([vertices[:, 2], pixels]), triangles

        self.status.setText("Fitting…")
        fitted, vertices, triangles = yield work
        stretch = 1 if to_scale else RISE * np.ptp(places, axis=0).max() / (np.ptp(values) or 1)
        style = {
            "name": f"{layer.name} surface",
            "colormap": "viridis",
            "shading": "flat" if "quantile" in options else "smooth",
        }
        surface = Surface((vertices, triangles, vertices[:, 0]), scale=(stretch, 1, 1), blending="opaque", **style)
        surface.translate = (0 if to_scale else -stretch * vertices[:, 0].min(), 0, 0)
        self._put(layer, surface).colorbar.visible = True
        self.viewer.dims.ndisplay = 3
        look_down_on(self.viewer, surface)
        gaps = f" {np.count_nonzero(~known)} points without a value are left out." * (not known.all())
        self.status.setText(f"Smoothing {fitted.smoothing:.3g}, with {fitted.dof:.1f} degrees of freedom.{gaps}")


class DensityContours(_PointsTool):
    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        self.shape = widgets.ComboBox(label="Shape", choices=["ellipse", "orthant", "monotone"])
        self.shape.tooltip = "Ellipses; any shape that falls away from one centre; or one that rises toward a corner"
        self.masses = widgets.LineEdit(label="Enclosing", value="50 75 90", tooltip="Percentages of the points")
        super().__init__(napari_viewer, [self.shape, self.masses], "Draw contours")

    def fit(self, layer: Any, places: np.ndarray) -> Routine:
        words = self.masses.value.replace("%", " ").replace(",", " ").split()
        masses, shape, places = [parse_number(word) / 100 for word in words], self.shape.value, places[:, -2:]
        if not (masses and all(0 < mass <= 1 for mass in masses)):
            raise InputError("Give the contours as percentages above 0 and up to 100, such as: 50 90")
        self.status.setText("Fitting…")
        lines = yield lambda tell: fit_isopleths(places, shape).contours(masses)
        data, style = contour_shapes(dict(zip(masses, lines, strict=True)), np.ptp(places, axis=0).max() / 250)
        self._put(layer, Shapes(data, name=f"{layer.name} density", **style))
        self.status.setText(f"{len(masses)} contours of {len(places)} points.")


def contour_shapes(contours: dict[float, list[np.ndarray]], pen: float) -> tuple[list[np.ndarray], dict[str, Any]]:
    """The data and the style of a Shapes layer, from the lines of (row, column) that enclose each share of the mass."""
    lines, masses = [line for each in contours.values() for line in each], [m for m in contours for _ in contours[m]]
    if not lines:
        return [], {"ndim": 2}
    colours = colormaps["autumn"](masses)
    return lines, {
        "shape_type": "path",
        "features": {"mass": masses},
        "edge_color": colours,
        "edge_width": pen,
        "opacity": 1,
    }
