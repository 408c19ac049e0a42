"""Calibrate rendered instruments on their references, and measure a groove and a step with each."""

from dataclasses import replace

import numpy as np

import napari_shapesmooth as ss
from napari_shapesmooth.simulation.instrument_samples import EXPOSURE, SHAPE, instrument_sample
from napari_shapesmooth.simulation.instruments import Instrument

SEEDS = range(100, 108)
# The columns of the specimen's ground, of its groove's floor, and of the top of its step.
COLUMNS = (slice(160, 195), slice(118, 134), slice(225, 270))


def steps(height):
    """The depth of the groove and the height of the step."""
    ground, floor, top = (height[:, columns].mean() for columns in COLUMNS)
    return np.array([ground - floor, top - ground])


def errors(instrument, specimens):
    """The relative errors of the two steps, and the stated uncertainty of the scale."""
    captures = {name: instrument.capture(each, seed) for seed, (name, each) in enumerate(specimens.items())}
    if "balls" in captures:
        check = ss.calibrate_instrument(captures["balls"], diameter="1mm", flat=captures["flat"])
    else:
        check = ss.calibrate_instrument(captures["indent"], vickers=True, flat=captures["flat"])
    result = ss.reconstruct(replace(captures["step"], calibration=check.calibration))
    ratios = steps(result.height) / steps(instrument.height(specimens["step"]))
    return [*(ratios - 1), result.report["quality"]["scale_uncertainty"]]


def instruments():
    """Ring lights of four and six segments, and SEMs of four."""
    for name in ("ring-light", "sem"):
        sample, specimens = instrument_sample(name)
        rows = []
        for seed in SEEDS:
            if name == "sem":
                instrument = Instrument.sem(SHAPE, sample.camera, seed=seed)
            else:
                instrument = Instrument.ring_light(SHAPE, sample.camera, 4 + 2 * (seed % 2), seed)
                instrument = replace(instrument, gains=EXPOSURE * instrument.gains)
            rows.append(errors(instrument, specimens))
            print(name, seed, "groove {:+.1%}, step {:+.1%}, stated {:.1%}".format(*rows[-1]), flush=True)
        table = np.abs(rows)
        print(
            f"{name}: mean {table[:, :2].mean():.1%}, worst {table[:, :2].max():.1%}, stated {table[:, 2].mean():.1%}"
        )
