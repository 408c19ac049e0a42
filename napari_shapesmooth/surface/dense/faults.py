"""Where the heights along one line of light contradict its mask.

Along the line, the *horizon* is the earlier sample whose shadow reaches highest. A shadowed sample must lie under the
horizon's ray. A lit sample must lie over the ray from its neighbour, and a shadow must not run on past its end. The lit
tests are local on purpose: where light passes under an overhang, one step is wrong, not all beyond.
"""

import numpy as np

from ...common.compiled import ONE, f32, inline, subroutine
from ...shadows.masks import FULL, HALF_LIT

# The sample `high` is `excess` too high for the place `low`, which may lie between two samples.
FAULT = np.dtype([("high", f32), ("low", f32), ("excess", f32), ("weight", f32)])
# The last lit sample may already be over a cliff, so a shadow's crest is sought among this many samples before it.
CREST_SAMPLES = 3


@subroutine
def find_faults(
    relief: np.ndarray, rise: np.ndarray, lit: np.ndarray, weight: np.ndarray, lit_weight: float, faults: np.ndarray
) -> int:
    """List the faults of one line in `faults`, an array of FAULT twice as long, and return how many there are.

    The other arrays are (sample,), running away from the lamp: the relief, how far the ray through each sample rises in
    a step toward the lamp, and the mask and its weight as bytes. A sample of no weight is ignored.
    """
    count = int(np.int64(0))  # not a literal, for which a callee is compiled again
    one = np.uint64(1)  # Unsigned indices spare the test for negative ones.
    end = np.uint64(len(relief))
    horizon = f32(0)
    horizon_height = relief[0]
    seen_light = False  # Until light is seen, the occluder may be outside the picture.
    i = one
    while i < end:
        # A stretch of light: no sample lies in its neighbour's shadow.
        while i < end and (lit[i] >= HALF_LIT or weight[i] == 0):
            here = f32(np.int32(i))
            excess = relief[i - one] - relief[i] - rise[i]
            if excess > 0:
                _note(faults, count, here - ONE, here, excess, lit_weight * f32(min(weight[i], weight[i - one])))
                count += 1
            if relief[i] + (here - horizon) * rise[i] > horizon_height:
                horizon = here
                horizon_height = relief[i]
            i += one
        seen_light = seen_light or (lit[i - one] >= HALF_LIT and weight[i - one] > 0)

        # The crest is the horizon of the next shadow alone.
        crest = f32(np.int32(i - one))
        crest_height = relief[i - one]
        for j in range(np.maximum(np.int64(i) - CREST_SAMPLES, 0), np.int64(i) - 1):
            if relief[j] + (f32(j) - crest) * rise[j] > crest_height:
                crest = f32(j)
                crest_height = relief[j]

        # A stretch of shadow: no sample rises through the horizon's ray.
        while i < end and lit[i] < HALF_LIT and weight[i] > 0:
            here = f32(np.int32(i))
            if relief[i] + (here - crest) * rise[i] > crest_height:
                crest = here
                crest_height = relief[i]
                excess = relief[i] + (here - horizon) * rise[i] - horizon_height
                if excess > 0:
                    if seen_light:
                        _note(faults, count, here, horizon, excess, f32(weight[i]))
                        count += 1
                    horizon = here
                    horizon_height = relief[i]
            i += one

        # The shadow's end, which lies between two samples: the crest's ray has come down to it.
        if i < end and weight[i] > 0:
            back = (f32(lit[i]) - f32(FULL / 2)) / (f32(lit[i]) - f32(lit[i - one]))
            here = f32(np.int32(i)) - back
            excess = crest_height - relief[i] - back * (relief[i - one] - relief[i]) - (here - crest) * rise[i]
            if excess > 0:
                _note(faults, count, crest, here, excess, f32(min(weight[i], weight[i - one])))
                count += 1
    return count


@inline
def _note(faults: np.ndarray, row: int, high: float, low: float, excess: float, weight: float) -> None:
    fault = faults[row]
    fault.high = high
    fault.low = low
    fault.excess = excess
    fault.weight = weight
