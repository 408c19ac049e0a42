"""Draw the manual's diagrams, views and failures again, into docs/images or a folder that is named.

``python scripts/illustrations.py`` needs no display. It prints the warnings that each failure gives.
"""

import io
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle, FancyBboxPatch, Polygon, Rectangle
from PIL import Image

import napari_shapesmooth as ss
from napari_shapesmooth.analysis.relief_views import normal_picture, view
from napari_shapesmooth.analysis.virtual_lamp import VirtualLamp
from napari_shapesmooth.formats.calibration_file import picture_beside
from napari_shapesmooth.simulation.instrument_samples import write_instrument_sample
from napari_shapesmooth.simulation.renderer import Scene
from napari_shapesmooth.simulation.samples import sample_scene

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
INK = "#222222"
LIGHT = "#e08a00"
SHADE = "#9db4d6"
OBJECT = "#b9b2a4"
# The elevations of the torch's two rounds, in degrees.
ROUNDS = (15, 35)
# Lamps at this distance, in mm, bend the sample medal visibly if they are taken as distant.
NEAR = 100


def save(figure: Figure, path: Path) -> None:
    file = io.BytesIO()
    figure.savefig(file, dpi=100, bbox_inches="tight")
    picture = Image.open(file).convert("RGB")
    if path.suffix == ".png":
        picture.quantize(64, dither=Image.Dither.NONE).save(path, optimize=True)
    else:
        picture.save(path, quality=82, optimize=True)
    print(f"{path.name}: {path.stat().st_size // 1000} KB")


def blank(axes: Axes, x: tuple[float, float], y: tuple[float, float], title: str = "") -> None:
    axes.set(xlim=x, ylim=y, aspect="equal", title=title)
    axes.set_axis_off()


def arrow(axes: Axes, start: tuple, end: tuple, colour: str = INK, style: str = "->") -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": style, "color": colour, "shrinkA": 0, "shrinkB": 0})


def on_circle(radius: float, degrees: float) -> tuple[float, float]:
    return radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees))


def draw_set_up() -> Figure:
    figure = Figure((10, 4), layout="constrained")
    side, top = figure.subplots(1, 2, width_ratios=(1.35, 1))

    blank(side, (-6, 12), (-1.5, 10), "From the side")
    side.add_patch(Rectangle((-5.5, -0.25), 15, 0.25, color="#dddddd"))
    side.add_patch(Rectangle((-1.2, 0), 2.4, 0.4, color=OBJECT))
    side.text(2, -1.1, "matte, pale paper", ha="center")
    side.plot([-5, -5, -1.5], [0, 8.2, 8.2], color="grey", linewidth=3)
    side.add_patch(FancyBboxPatch((-1.5, 8.1), 3, 0.2, boxstyle="round,pad=0.12", color=INK))
    side.text(0, 8.9, "phone, fixed", ha="center")
    side.add_patch(Polygon([(0, 8), (-4, 0), (4, 0)], color=SHADE, alpha=0.2, linewidth=0))
    for elevation, radius in zip(ROUNDS, (7, 5), strict=True):
        side.plot(*on_circle(10, elevation), "o", color=LIGHT, markersize=13)
        arrow(side, on_circle(10, elevation), on_circle(1.6, elevation), LIGHT)
        side.add_patch(Arc((0, 0), 2 * radius, 2 * radius, theta1=0, theta2=elevation, color=INK))
        side.text(*on_circle(radius + 0.2, elevation - 10), f"{elevation}°")
    side.text(*on_circle(11, ROUNDS[1] + 3), "torch", ha="center")

    blank(top, (-12, 13), (-11, 12), "From above: twice round")
    top.add_patch(Rectangle((-4.5, -4.5), 9, 8.5, facecolor="#f2f2f2", edgecolor="grey"))
    top.add_patch(Circle((-0.9, 0.3), 1.7, color=SHADE))
    top.add_patch(Circle((0, 0.3), 1.7, color=OBJECT))
    top.add_patch(Rectangle((-3.5, -4), 7, 1.3, facecolor="white", edgecolor=INK))
    top.vlines(np.linspace(-3, 3, 13), -3.2, -2.7, color=INK, linewidth=0.8)
    top.text(0, -5.8, "ruler", ha="center")
    for turn, radius in enumerate((9.5, 7.5)):
        top.add_patch(Circle((0, 0), radius, fill=False, color=LIGHT, linestyle=":"))
        top.plot(*on_circle(radius, 45 * np.arange(8) + 22.5 * turn), "o", color=LIGHT)
    top.text(10.3, 0, "azimuth\n0°", va="center")
    top.text(0, 10.4, "90°", ha="center")
    return figure


def draw_shadow() -> Figure:
    figure = Figure((9, 2.8), layout="constrained")
    axes = figure.subplots()
    blank(axes, (-7, 12), (-1.5, 4.2))
    height = 2.5
    elevation = 15
    slope = np.tan(np.radians(elevation))
    length = height / slope
    axes.add_patch(Polygon([(0, 0), (0, height), (length, 0)], color=SHADE, linewidth=0))
    axes.add_patch(Polygon([(-7, 0), (-4, 0), (0, height), (0, 0), (12, 0), (12, -0.2), (-7, -0.2)], color=OBJECT))
    axes.plot(-5, height + 5 * slope, "o", color=LIGHT, markersize=13)
    axes.text(-5.5, height + 5 * slope, "lamp", ha="right", va="center")
    arrow(axes, (-5, height + 5 * slope), (length, 0), LIGHT)
    axes.text(0, height + 0.3, "the shadow starts")
    axes.text(length, 0.3, "and ends")
    arrow(axes, (0.3, 0), (0.3, height - 0.3 * slope), style="<->")
    axes.text(0.5, 1, "height")
    axes.add_patch(Arc((length, 0), 7, 7, theta1=180 - elevation, theta2=180, color=INK))
    axes.text(length - 3.7, 0.3, "elevation", ha="right")
    arrow(axes, (0, -0.6), (length, -0.6), style="<->")
    axes.text(length / 2, -1.2, "length", ha="center")
    axes.text(11.5, 3.5, "height = length \N{MULTIPLICATION SIGN} tan(elevation)", ha="right", fontsize=13)
    return figure


def show_map(axes: Axes, values: np.ndarray, title: str, label: str, **style: object) -> None:
    image = axes.imshow(values, **style)
    axes.set_title(title, fontsize=10)
    axes.set_axis_off()
    axes.figure.colorbar(image, ax=axes, label=label, shrink=0.85)


def draw_views(result: ss.Result) -> Figure:
    surface = result.height_map
    figure = Figure((11, 5), layout="constrained")
    panels = list(figure.subplots(2, 4).flat)
    for name in ("height", "uncertainty", "local-relief", "curvature", "sky-view"):
        values, label, colormap, (low, high) = view(surface, name)
        show_map(panels.pop(0), values, name, label, cmap=colormap, vmin=low, vmax=high)
    pictures = {
        "colour": result.colour,
        "normals": normal_picture(surface),
        "lamp": VirtualLamp(surface).render(135, 25),
    }
    for axes, (name, picture) in zip(panels, pictures.items(), strict=True):
        axes.imshow(picture)
        axes.set_title(name, fontsize=10)
        axes.set_axis_off()
    return figure


def draw_region() -> Figure:
    figure = Figure((9, 3), layout="constrained")
    axes = figure.subplots()
    blank(axes, (-8, 8), (-1.7, 3.5))
    x = np.linspace(-8, 8, 400)
    height = 2 * np.exp(-((x / 3.2) ** 6)) + 0.7 * np.exp(-(((x - 1) / 0.5) ** 2))
    footprint = height > height.max() / 2
    step = np.median(height[footprint])
    axes.fill_between(x, height, -0.25, color=OBJECT, linewidth=0)
    axes.fill_between(x, height, 0, color=SHADE, linewidth=0)
    axes.text(2, 0.8, "volume", ha="center")
    for side in (-1, 1):
        axes.plot([5 * side, 6 * side], [0, 0], color=LIGHT, linewidth=4, solid_capstyle="butt")
        axes.text(5.5 * side, 0.3, "rim: the ground", ha="center")
    arrow(axes, (-1.8, 0), (-1.8, step), style="<->")
    axes.text(-1.8, step + 0.2, "step height", ha="center")
    arrow(axes, (1, 0), (1, height.max()), style="<->")
    axes.text(1, height.max() + 0.2, "peak height", ha="center")
    for level, half_width, name in ((-0.7, x[footprint].max(), "footprint"), (-1.4, 5, "your outline")):
        arrow(axes, (-half_width, level), (half_width, level), style="<->")
        axes.text(0, level, name, ha="center", va="center", backgroundcolor="white")
    return figure


def reconstruct(name: str, capture: ss.Capture, **settings: object) -> ss.Result:
    with warnings.catch_warnings(action="ignore", category=ss.InputWarning):
        result = ss.reconstruct(capture, **settings)
    print(name, *result.report["warnings"], sep="\n  warning: ")
    return result


def draw_failure(wrong: ss.Result, right: ss.Result, truth: np.ndarray) -> Figure:
    figure = Figure((10.5, 2.8), layout="constrained")
    first, second, plot = figure.subplots(1, 3, width_ratios=(1, 1, 1.15))
    truth = truth - np.median(truth)
    row = len(truth) // 2
    distance = np.arange(truth.shape[1]) * right.camera.pixel_size
    plot.fill_between(distance, truth[row], truth.min() - 0.2, color="#dddddd", label="True")
    panels = [(first, wrong, "With the fault", "#d55e00"), (second, right, "Cured", "#0072b2")]
    for axes, result, title, colour in panels:
        show_map(axes, result.height, title, "Height (mm)")
        axes.axhline(row, color="white", linewidth=0.6)
        plot.plot(distance, result.height[row], color=colour, linewidth=1.2, label=title)
    plot.set(xlabel="Along the white line (mm)", ylabel="Height (mm)")
    plot.legend(fontsize=8, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, columnspacing=1)
    return figure


def draw_failures(scene: Scene, right: ss.Result, out: Path) -> None:
    """Spoil the scene's capture in each of the usual ways. `right` is the result of the unspoilt one."""
    good = scene.capture()
    azimuth = scene.noted_lights.azimuth
    elevation = scene.noted_lights.elevation
    plain = replace(scene, rig=None, strengths=None)
    captures = {
        "turned": replace(good, lights=ss.Lights.from_angles(azimuth + 180, elevation)),
        "scale": replace(good, lights=ss.Lights.from_angles(azimuth, elevation + 5)),
        "one-side": replace(plain, lights=ss.Lights.from_angles(np.linspace(160, 200, 6), 18)).capture(),
    }
    for name, capture in captures.items():
        save(draw_failure(reconstruct(name, capture), right, scene.height), out / f"failure-{name}.jpg")

    near = ss.Lights(NEAR * scene.noted_lights.directions, near=True)
    capture = replace(replace(plain, lights=near, albedo=0.6 * scene.albedo).capture(), lights=scene.noted_lights)
    bent = reconstruct("dome", capture, lamps="given")
    save(draw_failure(bent, reconstruct("dome, cured", capture), scene.height), out / "failure-dome.jpg")


def draw_calibration(out: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        lab = write_instrument_sample("ring-light", scratch)
        check = ss.calibrate_instrument(lab / "balls", diameter="1mm", flat=lab / "flat")
        picture = Image.open(picture_beside(check.save(lab / "lab.calibration"))).convert("RGB")
    picture.quantize(128, dither=Image.Dither.NONE).save(out / "calibration.png", optimize=True)


def main(out: Path) -> None:
    save(draw_set_up(), out / "set-up.png")
    save(draw_shadow(), out / "shadow.png")
    save(draw_region(), out / "region.png")
    scene = sample_scene("torch")
    right = reconstruct("the sample", scene.capture())
    save(draw_views(right), out / "views.jpg")
    draw_failures(scene, right, out)
    draw_calibration(out)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else IMAGES)
