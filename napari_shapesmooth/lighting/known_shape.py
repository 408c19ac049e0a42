"""Fit the lighting to things of known shape. It is the usual adjustment, with each pixel's slopes held."""

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from ..common.compiled import f32
from ..geometry.frame import Frame, user_axes
from ..geometry.lights import Lights
from ..geometry.rays import cast_light
from ..geometry.resampling import shrink
from ..shading.interreflection import interreflection
from ..shading.model import ImageModel
from ..shading.response import Decoding
from ..shading.stack import Stack
from .adjustment import Fit, adjust
from .prediction import Prediction
from .priors import Beliefs
from .references import KnownSurface
from .sampling import PixelSample, Sites
from .terms import Evidence
from .unknowns import PIXEL, Unknowns

# Pixels times lamps in the sample of one reference, and the bounds on its pixels.
OBSERVATIONS = 9000
FEWEST = 300
MOST = 1500
# Shadows and interreflection are worked out on a grid of about this many pixels.
COARSE_PIXELS = 50_000
# The chance that a lamp reaches a pixel that the known shape leaves in shadow, and one that it leaves lit.
CHANCES = (0.3, 0.95)
# Slopes up to this give the first guess at the lamps, as the logarithm of the light is about linear in them.
GENTLE = 0.6
# A lamp is first guessed to be between these cotangents of its elevation.
RUNS = (0.05, 4)
# The rounds in which shadows and lighting refine each other, for each rival and for the best, and the steps of each.
TRIAL_ROUNDS = 2
ROUNDS = 4
STEPS = 6


class KnownShape(NamedTuple):
    """The photographs of a known ``surface``, and the pixels that are fitted. Its ``kind`` has a finish of its own."""

    stack: Stack
    surface: KnownSurface
    sites: Sites
    kind: int

    @classmethod
    def of(cls, stack: Stack, surface: KnownSurface, where: np.ndarray, kind: int) -> "KnownShape":
        """With a random sample of the pixels that are True in `where`."""
        pixels = np.flatnonzero(where)
        count = min(np.clip(OBSERVATIONS // len(stack), FEWEST, MOST), len(pixels))
        chosen = np.random.default_rng(0).choice(pixels, count, replace=False)
        return cls(stack, surface, Sites(*np.unravel_index(chosen, where.shape)), kind)

    @property
    def values(self) -> np.ndarray:
        """What the sites show, as (pixel, lamp)."""
        return self.stack.at(*self.sites).T

    @property
    def slopes(self) -> np.ndarray:
        return self.surface.slopes[:, self.sites.rows, self.sites.columns].astype(float)


def first_lights(shape: KnownShape, decoding: Decoding) -> Lights:
    """Distant lamps by regression: ``log light = smooth field - run . slopes + log n.z``."""
    gentle = np.hypot(*shape.slopes) < GENTLE
    slopes = shape.slopes[:, gentle]
    light = decoding.decode(shape.values[gentle])
    logs = np.log(light + 0.02 * light.mean(axis=0) + 1e-12) + np.log1p((slopes**2).sum(axis=0))[:, None] / 2
    design = np.column_stack([-slopes.T, np.ones(len(light))])
    runs = np.linalg.lstsq(design, logs)[0][:2].T
    lengths = np.hypot(*runs.T)[:, None] + 1e-12
    runs *= np.clip(lengths, *RUNS) / lengths
    return Lights(user_axes(np.column_stack([runs, np.ones(len(runs))])))


def fit_known_shapes(shapes: list[KnownShape], model: ImageModel, beliefs: Beliefs, bright: float, rounds: int) -> Fit:
    """The lighting that best explains these shapes, from a first model. `bright` is the value of a bright pixel."""
    fit = None
    for _ in range(rounds):
        unit = float(model.response.light(np.array(bright)))
        sample = _joined([_sample(shape, model, unit) for shape in shapes])
        sample = _with_albedo(sample, model) if fit is None else replace(sample, start=fit.unknowns.pixels)
        fit = adjust(model, beliefs, Evidence(sample, read_as_srgb=beliefs.encoding != "linear"), unit, STEPS)
        model = fit.unknowns.model
        beliefs = replace(beliefs, sizes=fit.sizes)
    assert fit is not None
    return fit


def _sample(shape: KnownShape, model: ImageModel, unit: float) -> PixelSample:
    """The sample of a shape, with the shadows that it casts under a model and the light that it sends to itself."""
    height = shape.surface.height
    factor = max(round(np.sqrt(height.size / COARSE_PIXELS)), 1)
    relief = shrink(height, factor) / f32(factor)
    grid: Frame = model.frame.coarser(factor)
    cells = (shape.sites.rows // factor, shape.sites.columns // factor)
    light = model.response.light(np.asarray(shape.stack.coarser(factor).photographs)) - model.black[:, None, None]
    surroundings = interreflection(f32(np.maximum(light, 0) / unit), relief)
    reached = np.array([cast_light(relief, grid, k)[cells] for k in range(len(model))]).T
    values = shape.values
    start = np.zeros((len(values), max(place.stop for place in PIXEL.values())))
    start[:, PIXEL["slopes"]] = shape.slopes.T
    start[:, PIXEL["own_gloss"]] = model.gloss[shape.kind]
    start[:, PIXEL["own_sharpness"]] = model.sharpness[shape.kind]
    return PixelSample(
        values=f32(values),
        chances=f32(np.where(values < shape.stack.white, np.interp(reached, [0, 1], CHANCES), 0)),
        indirect=surroundings.indirect[:, *cells].T,
        openness=surroundings.openness[cells],
        kinds=np.full(len(values), shape.kind),
        places=model.places(model.given, *shape.sites, height[shape.sites]),
        slopes=shape.slopes,
        start=start,
        exact=True,
    )


def _joined(samples: list[PixelSample]) -> PixelSample:
    """One sample with the pixels of all."""
    axes = {field.name: 0 for field in fields(PixelSample) if field.name != "exact"} | {"places": 1, "slopes": 1}
    parts = {name: np.concatenate([getattr(one, name) for one in samples], axis) for name, axis in axes.items()}
    return PixelSample(**parts, exact=True)


def _with_albedo(sample: PixelSample, model: ImageModel) -> PixelSample:
    """The sample, of which each pixel starts with the albedo that gives its total light."""
    predicted = Prediction(Unknowns.of(model, sample.start), sample)
    due = (predicted.direct + predicted.ambient).sum(axis=1, keepdims=True)
    start = sample.start.copy()
    start[:, PIXEL["albedo"]] = np.log(model.response.light(sample.values).sum(axis=1, keepdims=True) / due + 1e-9)
    return replace(sample, start=start)
