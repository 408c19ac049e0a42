"""Find the lamp of a photograph once the surface and its materials are known: try every direction in the sky."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..shading.model import ImageModel
from .prediction import Prediction
from .sampling import PixelSample, Sites
from .unknowns import Unknowns

# The directions that are tried, as azimuths from down toward right and as elevations.
AZIMUTHS = np.radians(np.arange(0, 360, 10))
ELEVATIONS = np.radians(np.arange(6, 90, 5))
# The horizon is looked for at this many distances.
REACHES = 24
# A lamp comes fully into view within this angle of the horizon.
PENUMBRA = np.radians(6)
# Light counts as absolute under this share of a photograph's usual light.
FLOOR = 0.15


def likeliest_runs(model: ImageModel, sample: PixelSample, sites: Sites, relief: np.ndarray) -> np.ndarray:
    """For each of the model's photographs, the run of the lamp under which the sample would look most like it."""
    headings = np.column_stack([np.cos(AZIMUTHS), np.sin(AZIMUTHS)])
    runs = (headings[:, None] / np.tan(ELEVATIONS)[:, None]).reshape(-1, 2)
    clearance = ELEVATIONS - _horizons(relief, sites, headings)[..., None]
    visible = np.clip(0.5 + clearance / (2 * PENUMBRA), 0, 1).reshape(len(clearance), -1)

    unknowns = Unknowns.of(_usual_lamp_at(model, runs), sample.start)
    predicted = Prediction(unknowns, replace(sample, indirect=np.zeros_like(sample.indirect[:, :1])))
    albedo = np.exp(unknowns["albedo"])
    drawn = _contrasts((visible * predicted.direct + predicted.ambient) / albedo)
    seen = _contrasts(np.maximum(model.response.light(sample.values) - model.black, 0) / albedo)
    costs = [np.sqrt(np.abs(drawn - photograph[:, None])).sum(axis=0) for photograph in seen.T]
    return runs[np.argmin(costs, axis=1)]


def _usual_lamp_at(model: ImageModel, runs: np.ndarray) -> ImageModel:
    """A model with a lamp at each of these runs, all as far and as strong as its usual one."""
    plain = replace(model, aims=0 * model.aims, shine=0 * model.shine, fields=0 * model.fields)
    lamps = replace(plain.take([0] * len(runs)), runs=runs)
    return replace(
        lamps,
        nearness=np.median(model.closeness) / lamps.sines,
        levels=np.log(np.median(model.strengths) * lamps.sines),
        room=np.full(len(runs), np.median(model.room)),
    )


def _horizons(relief: np.ndarray, sites: Sites, headings: np.ndarray) -> np.ndarray:
    """The elevation of the horizon at each site and along each of the (heading, 2) unit vectors."""
    reaches = np.geomspace(1.5, max(relief.shape) / 2, REACHES)
    places = np.array(sites)[:, :, None, None] + headings.T[:, None, :, None] * reaches
    heights = ndimage.map_coordinates(relief, places, order=0, cval=relief.min())
    return np.arctan(((heights - relief[sites][:, None, None]) / reaches).max(axis=2))


def _contrasts(light: np.ndarray) -> np.ndarray:
    """The logarithm of (pixel, lamp) light over each lamp's usual light, which highlights hardly sway."""
    usual = np.quantile(light, 0.7, axis=0) + FLOOR * light.mean(axis=0) + 1e-12
    return np.log(light / usual + FLOOR).astype(np.float32)
