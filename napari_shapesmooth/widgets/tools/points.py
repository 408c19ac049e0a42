"""Two small widgets for any Points layer: a smoothed Surface from a feature column, and density contours."""

import re
from typing import Any

import napari
import numpy as np
from matplotlib import colormaps
from napari.layers import Points, Shapes, Surface

from ...analysis.point_plots import label_place
from ...common.errors import InputError
from ...estimators.isopleths import find_clusters, fit_one_peak
from ...estimators.spline import fit_spline
from ...estimators.triogram import fit_triogram
from ...formats.text import parse_number
from ...geometry.mesh import grid_mesh
from ...pipeline.job import Tell
from ..display_mode import look_down_on
from ..parts.forms import numbers
from ..runner import Routine
from .base import LayerTool, require

# A spline is drawn on a grid of this many lines each way.
GRID = 200
# A column in another unit than the axes is drawn this high, as a share of the points' width.
RISE = 0.25
# Columns are offered in this order: by a height's name, any other, an axis of the points, by a place's name, counters.
HEIGHT, OTHER, AXIS, PLACE, COUNTER = range(5)
HEIGHT_WORDS = {"z", "height", "depth", "drop", "elevation", "value"}
PLACE_WORDS = {"x", "y", "row", "column", "centroid"}
COUNTER_WORDS = {"index", "id", "label", "unnamed", "shadow"}


class SmoothPoints(LayerTool):
    tab = "Points"

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        controls: dict[str, Any] = {
            "column": {"label": "height", "widget_type": "ComboBox", "choices": ()},
            "method": {"choices": ("spline", "triogram")},
            "quantile": {"min": 0.01, "max": 0.99, "step": 0.05, "enabled": False},
            "true_scale": {"text": "the column is in the axes' unit"},
        }
        super().__init__(napari_viewer, self.run, "Fit a surface", **controls)
        self.smoothing.native.setPlaceholderText("automatic")
        self.column.choices = self._columns
        self.points.changed.connect(self._follow_layer)
        self.method.changed.connect(lambda method: setattr(self.quantile, "enabled", method == "triogram"))

    def _follow_layer(self) -> None:
        self.column.reset_choices()
        if self.column.choices:
            self.column.value = self.column.choices[0]
        if (layer := self.points.value) is not None:
            layer.events.features.connect(self._list_columns)

    def _list_columns(self) -> None:
        self.column.reset_choices()

    def _columns(self, _: object) -> list[tuple[str, Any]]:
        if (layer := self.points.value) is None:
            return []
        ranked: list[tuple[int, str, Any]] = [
            (_unlikeliness(str(name), values.to_numpy(float, na_value=np.nan)), str(name), (name,))
            for name, values in layer.features.select_dtypes("number").items()
        ]
        ranked += [(AXIS, f"axis {axis}", axis) for axis in range(layer.ndim - 2)]
        return [(label, value) for _, label, value in sorted(ranked, key=lambda each: each[0])]

    def run(
        self,
        points: Points,
        column: Any,
        method: str = "spline",
        quantile: float = 0.5,
        smoothing: str = "",
        true_scale: bool = False,
    ) -> Routine:
        """Smooth a feature column over the points' last two axes.

        Parameters
        ----------
        points : Points
            Its last two axes are used
        column : str
            The feature column that holds the values
        method : str
            A spline is smooth. A triogram keeps creases and is robust to outliers
        quantile : float
            The share of the points that lies below a triogram
        smoothing : str
            A number, or a rule: gcv, ml or sic
        true_scale : bool
            Draw it to scale. Otherwise it is stretched until its shape shows
        """
        places = _world_places(points)
        text = smoothing.strip().lower()
        if column is None:
            raise InputError(f"The layer {points.name!r} has no feature column of numbers to smooth.")
        is_axis = isinstance(column, int)
        values = places[:, column] if is_axis else points.features[column[0]].to_numpy(float, na_value=np.nan)
        options: dict[str, Any] = {"quantile": quantile} if method == "triogram" else {}
        options |= {"smoothing": text if text.isalpha() else parse_number(text)} if text else {}
        known = np.isfinite(values)
        to_scale = true_scale or is_axis
        places = places[known, -2:]
        values = values[known]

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
        heights = vertices[:, 0]
        fresh = {
            "scale": (stretch, 1, 1),
            "translate": (0 if to_scale else -stretch * heights.min(), 0, 0),
            "units": (points.units[-1],) * 3,
            "shading": "flat" if method == "triogram" else "smooth",
            "contrast_limits": (heights.min(), heights.min() + (np.ptp(heights) or 1)),
        }
        data = vertices, triangles, heights
        surface = self.put(points, "surface", Surface, data, fresh, colormap="viridis", blending="opaque")
        surface.colorbar.visible = True
        self.viewer.dims.ndisplay = 3
        look_down_on(self.viewer, surface)
        gaps = f" {np.count_nonzero(~known)} points without a value are left out." * (not known.all())
        extent = f"The surface runs from {heights.min():.4g} to {heights.max():.4g}."
        smoothed = f"Smoothing {fitted.smoothing:.3g}, with {fitted.dof:.1f} degrees of freedom."
        self.status.setText(f"{extent} {smoothed}{gaps}")


class DensityContours(LayerTool):
    tab = "Density"

    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        shapes = {"choices": ("ellipse", "orthant", "monotone")}
        super().__init__(
            napari_viewer, self.run, "Draw contours", shape=shapes, each_cluster={"text": "fit each cluster"}
        )

    def run(
        self, points: Points, shape: str = "ellipse", enclosing: str = "50 75 90", each_cluster: bool = True
    ) -> Routine:
        """Outline where the points lie densest.

        Parameters
        ----------
        points : Points
            Its last two axes are used
        shape : str
            Ellipses; any shape that falls away from one centre; or one that rises toward a corner
        enclosing : str
            Percentages of the points
        each_cluster : bool
            If the points form separate clusters, give each its own contours
        """
        places = _world_places(points)[:, -2:]
        masses = numbers(enclosing.replace(",", " "), "percentages") / 100
        if not ((masses > 0) & (masses <= 1)).all():
            raise InputError("Give the contours as percentages above 0 and up to 100, such as: 50 90")
        self.status.setText("Fitting…")

        def work(tell: Tell) -> tuple[int, dict[float, list[np.ndarray]]]:
            labels = find_clusters(places)
            count = int(labels.max()) + 1
            groups = [places[labels == k] for k in range(count)] if each_cluster else [places]
            outlines = [fit_one_peak(group, shape).contours(masses) for group in groups]
            return count, {mass: [line for each in outlines for line in each[k]] for k, mass in enumerate(masses)}

        count, contours = yield work
        for role in ("density", "density labels"):
            if earlier := self.made(points, role):  # new data would keep the kinds and the styles of the old
                self.viewer.layers.remove(earlier)
        units = (points.units[-1],) * 2
        data, style = contour_shapes(contours, np.ptp(places, axis=0).max() / 250)
        self.put(points, "density", Shapes, data, units=units, **style)
        anchors, style = contour_labels(contours)
        self.put(points, "density labels", Points, anchors, units=units, **style)
        self.viewer.layers.selection.active = points
        said = f"{len(masses)} contours of {len(places)} points."
        if count > 1 and each_cluster:
            said += f" They form {count} clusters, so each has its own contours, which hold shares of it."
        elif count > 1:
            said += f" They form {count} clusters, and these contours span the gaps. Tick “fit each cluster”."
        self.status.setText(said)


def _unlikeliness(name: str, values: np.ndarray) -> int:
    """The rank of a feature column as the height to smooth."""
    words = set(re.findall("[a-z]+", name.lower()))
    if words & HEIGHT_WORDS:
        return HEIGHT
    if words & COUNTER_WORDS or (np.diff(np.sort(values)) == 1).all():
        return COUNTER
    return PLACE if words & PLACE_WORDS else OTHER


def _world_places(layer: Any) -> np.ndarray:
    require(layer, "Points")
    origin, *axes = np.array([layer.data_to_world(corner) for corner in np.eye(layer.ndim + 1, layer.ndim, -1)])
    return origin + layer.data @ (axes - origin)


def contour_shapes(contours: dict[float, list[np.ndarray]], pen: float) -> tuple[list[np.ndarray], dict[str, Any]]:
    """The data and the style of a Shapes layer, from the lines of (row, column) that enclose each share of the mass."""
    lines = [line for each in contours.values() for line in each]
    masses = [m for m in contours for _ in contours[m]]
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


def contour_labels(contours: dict[float, list[np.ndarray]]) -> tuple[np.ndarray, dict[str, Any]]:
    """The data and the style of a Points layer that writes on each line the mass that it holds."""
    places = [label_place(line, rank) for rank, lines in enumerate(contours.values()) for line in lines]
    labels = np.array([f"{100 * mass:g}%" for mass, lines in contours.items() for _ in lines], object)
    text = {"string": "{label}", "color": "cyan", "size": 12}
    unseen = {"face_color": "transparent", "border_width": 0, "size": 1e-6}
    return np.reshape(places, (-1, 2)), {"features": {"label": labels}, "text": text, **unseen}
