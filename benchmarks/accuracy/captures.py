"""``python -m benchmarks.accuracy.captures FOLDER [NAME...]`` measures captures whose true shape is known.

FOLDER holds ``captures/NAME``, and ``truth/NAME`` with one of these:

- ``truth.npz``: the ``height`` in the capture's unit, where it is known (``inside``), and any separate ``parts``;
- ``truth.json`` of a coin: its ``row``, ``column``, ``radius_px`` and ``thickness_per_diameter``.

Each is run with its light file and without. If its ``truth.json`` names captures of ``balls`` of a ``diameter`` in mm,
and of a ``flat``, it is also run under a calibration on those.
"""

import argparse
import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import napari_shapesmooth as ss

# A part of fewer pixels is cut by the edge of the picture.
LEAST_PART = 1500
# A coin's rim, and the ground beside it, lie between these shares of its radius.
RIM = (0.93, 0.98)
BESIDE = (1.04, 1.15)


def less_its_plane(height, where):
    design = np.column_stack([*np.nonzero(where), np.ones(where.sum())])
    values = height[where].astype(float)
    return values - design @ np.linalg.lstsq(design, values)[0]


def against_a_height(height, truth):
    """Found heights over true ones, and the mean error over a flat plane's. Of many parts, the median counts."""
    labels = truth.get("parts", truth["inside"])
    rows = []
    for label in np.unique(labels):
        part = truth["inside"] & (labels == label)
        if part.sum() > LEAST_PART:
            found = less_its_plane(height, part)
            true = less_its_plane(truth["height"], part)
            rows.append([found @ true / (true @ true), np.abs(found - true).mean() / np.abs(true).mean()])
    return np.median(rows, axis=0)


def against_a_coin(height, facts):
    """The found thickness over the true one. Nothing is known of the form."""
    rows, columns = np.indices(height.shape)
    radii = np.hypot(rows - facts["row"], columns - facts["column"]) / facts["radius_px"]
    rim, ground = (np.median(height[(low < radii) & (radii < high)]) for low, high in (RIM, BESIDE))
    return (rim - ground) / (2 * facts["radius_px"] * facts["thickness_per_diameter"]), np.nan


def ways_to_run(folder, name, facts):
    capture = ss.read_capture(folder / "captures" / name)
    ways = {} if capture.lights is None else {"light file": capture}
    ways["no light file"] = replace(capture, lights=None)
    if "balls" in facts:
        balls, flat = (folder / "captures" / facts[key] for key in ("balls", "flat"))
        check = ss.calibrate_instrument(balls, diameter=f"{facts['diameter']}mm", flat=flat)
        ways["calibrated"] = replace(capture, lights=None, calibration=check.calibration)
    return ways


def measure(folder, name):
    facts = json.loads((folder / "truth" / name / "truth.json").read_text("utf-8"))
    file = folder / "truth" / name / "truth.npz"
    truth = dict(np.load(file)) if file.exists() else {}
    if "height" not in truth and "thickness_per_diameter" not in facts:
        return
    for way, capture in ways_to_run(folder, name, facts).items():
        try:
            result = ss.reconstruct(capture)
        except ss.InputError:
            print(f"{name:18}{way:15}refused")
            continue
        scale, error = against_a_height(result.height, truth) if truth else against_a_coin(result.height, facts)
        stated = result.report["quality"]["scale_uncertainty"]
        count = len(result.report["warnings"])
        print(f"{name:18}{way:15}{scale - 1:+6.0%}{stated:7.0%}{error:7.2f}{count:4}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these captures")
    args = parser.parse_args()
    warnings.simplefilter("ignore", ss.InputWarning)
    print("Columns: error of the scale | its stated uncertainty | mean error over a flat plane's | warnings")
    for name in args.names or sorted(path.name for path in (args.folder / "truth").iterdir()):
        measure(args.folder, name)


if __name__ == "__main__":
    main()
