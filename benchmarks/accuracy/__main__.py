"""``python -m benchmarks.accuracy [family] [advice] [screening]`` prints the figures and redraws the picture."""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import napari_shapesmooth as ss

from ..papers import save_picture
from . import scenes

# The product's constants were fitted on seeds under 20, so the figures come from others.
SEEDS = range(100, 140)
CUES = {"default": {}, "shadows alone": {"shading": False}, "shading alone": {"shadows": False}}


def family():
    """Error at true scale by each cue, the masks' overlap with the truth, and how well the uncertainty foretells."""
    rows, shown = [], []
    for seed in SEEDS:
        case = scenes.case(seed)
        results = [ss.reconstruct(case.capture, **options) for options in CUES.values()]
        result, true = results[0], case.lit < 0.5
        difference = result.height - case.height - np.median(result.height - case.height)
        rows.append(
            [
                *(case.error(each.height) for each in results),
                (true & result.masks).sum() / (true | result.masks).sum(),
                stats.spearmanr(result.uncertainty.ravel(), abs(difference).ravel()).statistic,
                result.uncertainty.mean() / abs(difference).mean(),
            ]
        )
        shown.append((case, result, difference))
        print(f"{seed} {case.name:28}", *(f"{value:6.3f}" for value in rows[-1]), flush=True)
    table = np.array(rows)
    print("Columns: error of", ", ".join(CUES), "| mask overlap | uncertainty's rank correlation, and over the error")
    lamps = np.array([len(case.lit) for case, _, _ in shown])
    for name, chosen in {"all": lamps > 0, "4 lamps": lamps == 4, "8 or more": lamps >= 8}.items():
        worst = [*table[chosen, :3].max(0), *table[chosen, 3:].min(0)]
        for kind, values in {"mean": table[chosen].mean(0), "worst": worst}.items():
            print(f"{name + ', ' + kind:32}", *(f"{value:6.3f}" for value in values))
    order = np.argsort(table[:, 0])
    draw([shown[order[rank]] for rank in (len(order) // 8, len(order) // 2, -1)])


def draw(shown):
    """A good case, the median and the worst."""
    figure = Figure(figsize=(11, 7.2), layout="constrained")
    for axes, (case, result, difference) in zip(figure.subplots(len(shown), 5), shown, strict=True):
        grey, scale = {"cmap": "gray"}, {"cmap": "magma", "vmin": 0, "vmax": case.height.std()}
        panels = {
            case.name: (case.capture.images[0] ** 0.45, grey),
            "mask": (result.masks.lit[0], grey),
            "height": (result.height, {}),
            f"error, mean {case.error(result.height):.2f}": (abs(difference), scale),
            "uncertainty": (result.uncertainty, scale),
        }
        for axis, (title, (picture, style)) in zip(axes, panels.items(), strict=True):
            axis.imshow(picture, **style)
            axis.set_title(title, fontsize=10)
            axis.set_axis_off()
    save_picture(figure, "accuracy")


def advice():
    """Add one lamp to four random ones: that which is advised, or each of four others at random."""
    rows = []
    for seed in SEEDS[:20]:
        rng, (name, scene) = np.random.default_rng(seed), scenes.scene(seed, 96)
        lamps = rng.uniform([0, 10], [360, 50], (8, 2))

        def run(angles, name=name, scene=scene):
            lit = replace(scene, lights=ss.Lights.from_angles(*np.transpose(angles)), strengths=None, lamp_radius=0)
            case = scenes.photographed(name, lit)
            result = ss.reconstruct(case.capture)
            return case.error(result.height), result.report["next_lamp"]

        before, advised = run(lamps[:4])
        after = run([*lamps[:4], (advised["azimuth"], advised["elevation"])])[0]
        rows.append([before, after, np.mean([run([*lamps[:4], lamp])[0] for lamp in lamps[4:]])])
    table = np.array(rows)
    print(
        "Mean error with four lamps {:.3f}, and an advised fifth {:.3f}, or a random one {:.3f}".format(*table.mean(0))
    )
    print(f"The advised lamp is the better in {(table[:, 1] < table[:, 2]).sum()} of {len(table)} scenes")


def screening():
    """Swap two rows of the light file at random, or mirror it, and count what is noticed."""
    both = wrongly = mirrored = count = 0
    for seed in SEEDS:
        if not 12 <= scenes.LAMPS[seed % 7] <= 48:
            continue
        capture = scenes.case(seed, 96).capture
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
    parts = {part.__name__: part for part in (family, advice, screening)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description="Measure accuracy.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(parts)} (default: all)")
    names = parser.parse_args().names or list(parts)
    if unknown := sorted(set(names) - set(parts)):
        parser.error(f"there is no part {unknown[0]!r}")
    warnings.simplefilter("ignore", ss.InputWarning)
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
