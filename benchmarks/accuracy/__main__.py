"""``python -m benchmarks.accuracy [NAME...]`` prints the figures of the manual."""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import napari_shapesmooth as ss

from ..papers import save_picture
from . import scenes
from .instruments import instruments
from .troubles import TROUBLES

# The product's constants were fitted on seeds under 20, so the figures come from others.
SEEDS = range(100, 140)


def surprise(case, result):
    """The mean error over the mean uncertainty."""
    return np.abs(case.difference(result.height))[case.inside].mean() / result.uncertainty[case.inside].mean()


def degrees_off(case, result):
    cosines = (case.lights.directions * result.lights.directions).sum(axis=1)
    return np.degrees(np.arccos(np.minimum(cosines, 1))).mean()


def summarise(table, groups):
    for name, chosen in groups.items():
        if not np.any(chosen):
            continue
        for kind, reduce in {"median": np.median, "mean": np.mean, "worst": np.max}.items():
            print(f"{f'{np.sum(chosen)} {name}, {kind}':40}", *(f"{v:6.3f}" for v in reduce(table[chosen], axis=0)))


def by_trouble(troubles):
    """Which scenes have no trouble, and which have each, from the list of each scene's troubles."""
    groups = {f"with {name}": np.array([name in each for each in troubles]) for name in TROUBLES}
    return {"with no trouble": np.array([not each for each in troubles]), **groups}


def family():
    """The error with the lamps fitted and as given, and how well the uncertainty foretells it."""
    rows, shown = [], []
    for seed in SEEDS:
        case = scenes.case(seed)
        result, given = ss.reconstruct(case.capture), ss.reconstruct(case.capture, lamps="given")
        difference = case.difference(result.height)
        rank = stats.spearmanr(result.uncertainty[case.inside], abs(difference)[case.inside]).statistic
        errors = case.error(result.height), case.error(given.height), case.plane_error
        rows.append([*errors, surprise(case, result), rank])
        shown.append((case, result, difference))
        notes = [message[:30] for message in result.report["warnings"]]
        print(f"{seed} {case.name:36}", *(f"{value:6.3f}" for value in rows[-1]), case.troubles, *notes, flush=True)
    print("Columns: error in % of the width, with lamps fitted, with lamps as given, and of a flat plane")
    print("         | error over uncertainty | their rank correlation")
    table, metal = np.array(rows), np.array(["metal" in case.name or "gilded" in case.name for case, _, _ in shown])
    summarise(table, {"in all": metal | ~metal, "without metal": ~metal, "metal or gilded": metal})
    summarise(table, by_trouble([case.troubles for case, _, _ in shown]))
    order = np.argsort(table[:, 0])
    draw([shown[order[rank]] for rank in (len(order) // 8, len(order) // 2, -1)])


def blind():
    """The same scenes without their light files."""
    rows, grounded, troubles = [], [], []
    for seed in SEEDS:
        case = scenes.case(seed)
        try:
            result = ss.reconstruct(replace(case.capture, lights=None))
        except ss.InputError:
            print(f"{seed} {case.name:36} refused")
            continue
        gain = np.polyfit(case.height[case.inside], result.height[case.inside], 1)[0]
        errors = case.error(result.height), case.plane_error
        rows.append([*errors, degrees_off(case, result), abs(gain - 1), surprise(case, result), gain < 0])
        grounded.append(scenes.has_ground(seed))
        troubles.append(case.troubles)
        notes = [message[:30] for message in result.report["warnings"]]
        print(f"{seed} {case.name:36}", *(f"{value:6.3f}" for value in rows[-1]), case.troubles, *notes, flush=True)
    print("Columns: error in % of the width, ours and a flat plane's | lamps, degrees | error of scale")
    print("         | error over uncertainty | inside out")
    summarise(np.array(rows), {"on flat ground": np.array(grounded), "without any": ~np.array(grounded)})
    summarise(np.array(rows), by_trouble(troubles))


def traced():
    """Scenes of the family, path-traced by Mitsuba 3, which shares no code or model with the product."""
    from .traced import traced_case

    for seed in (105, 106, 107, 109, 120, 132):
        case = traced_case(seed)
        result, given = ss.reconstruct(case.capture), ss.reconstruct(case.capture, lamps="given")
        figures = case.error(result.height), case.error(given.height), case.plane_error, surprise(case, result)
        print(f"{seed} {case.name:36}", *(f"{value:6.3f}" for value in figures), flush=True)
    print("Columns: error in % of the width, lamps fitted and as given, and of a flat plane | error over uncertainty")


def draw(shown):
    """A good case, the median and the worst."""
    figure = Figure(figsize=(11, 7.2), layout="constrained")
    for axes, (case, result, difference) in zip(figure.subplots(len(shown), 5), shown, strict=True):
        grey, scale = {"cmap": "gray"}, {"cmap": "magma", "vmin": 0, "vmax": len(case.height) / 100}
        panels = {
            case.name: (case.capture.images[0] ** 0.45, grey),
            "mask": (result.masks.lit[0], grey),
            "height": (result.height, {}),
            f"error, mean {case.error(result.height):.2f}%": (abs(difference), scale),
            "uncertainty": (result.uncertainty, scale),
        }
        for axis, (title, (picture, style)) in zip(axes, panels.items(), strict=True):
            axis.imshow(picture, **style)
            axis.set_title(title, fontsize=9)
            axis.set_axis_off()
    save_picture(figure, "accuracy")


def screening():
    """Swap two rows of the light file at random, or mirror it, and count what is noticed."""
    both = wrongly = mirrored = count = 0
    for seed in SEEDS:
        if not 12 <= scenes.RIGS[seed % len(scenes.RIGS)][1] <= 48:
            continue
        capture = scenes.case(seed, 96, troubles=()).capture
        order = np.arange(len(capture.names))
        pair = np.random.default_rng(seed).choice(order, 2, replace=False)
        order[pair] = pair[::-1]
        report = ss.reconstruct(replace(capture, lights=capture.lights.take(order))).report
        out = {k for k, entry in enumerate(report["quality"]["photographs"]) if not entry["used"]}
        report = ss.reconstruct(replace(capture, lights=ss.Lights(capture.lights.vectors * [-1, 1, 1]))).report
        both, wrongly, count = both + (out >= set(pair)), wrongly + len(out - set(pair)), count + 1
        mirrored += any("left to right" in message for message in report["warnings"])
    print(f"Of {count} scenes: both swapped rows found in {both}, with {wrongly} good photographs left out in all")
    print(f"A mirrored light file is named as such in {mirrored}")


def main():
    parts = {part.__name__: part for part in (family, blind, traced, instruments, screening)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description="Measure accuracy.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(parts)} (default: all but traced)")
    names = parser.parse_args().names or [name for name in parts if name != "traced"]
    if unknown := sorted(set(names) - set(parts)):
        parser.error(f"there is no part {unknown[0]!r}")
    warnings.simplefilter("ignore", ss.InputWarning)
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
