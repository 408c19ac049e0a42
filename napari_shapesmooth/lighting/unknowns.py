"""The unknowns of the lighting fit, by name, and their places in one vector.

Photographs hardly change if the relief is multiplied by some factor and the lamps are raised by the same: the
bas-relief ambiguity (Belhumeur, Kriegman and Yuille, 1999). So that factor is an unknown of its own, ``scale``, and
slopes, runs and nearness are held as they are before it is applied. Errors of slopes and of shadows then do not shrink
with the relief, which would be a false reason to flatten it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..geometry.polynomials import POWERS
from ..shading.model import OF_EACH_LAMP, ImageModel
from ..shading.reflectance import NARROWEST

Values = Mapping[str, np.ndarray]

# Each sampled pixel's own: its two slopes, and the logarithms of its albedo times n.z, its gloss and its sharpness.
OF_EACH_PIXEL = {"slopes": 2, "albedo": 1, "own_gloss": 1, "own_sharpness": 1}
# The image model's, beside those of each lamp.
OF_THE_MODEL = (
    *("profile", "stray", "interreflection", "width"),
    *("gloss", "sharpness", "slant", "retro"),
    *("convergence", "obliquity", "curve"),
)
# The surface's. Its relief becomes ``exp(scale) ((1 + stretch) relief + form)``, and its ground has the shape ``bow``.
# Both are sums of the `polynomials`. Each kind of a reference has one albedo, whose logarithm is ``paleness``.
OF_THE_SURFACE = {"scale": 1, "stretch": 1, "form": len(POWERS), "bow": len(POWERS), "paleness": 2}
# That logarithm seems to vary over the picture by these polynomials. A specimen's own albedo takes that up.
OF_THE_SURFACE["vignetting"] = len(POWERS)

# The least sharpness of a highlight. A broader one is no different from matte light on a steeper slope.
BROADEST = 10
# What real things do not go beyond. The model is never exact, and would else pay for its faults with absurd values.
LIMITS: dict[str, tuple] = {
    "slopes": (-6, 6),
    "albedo": (-25, 10),
    "own_gloss": (-10, 10),
    "own_sharpness": (np.log(BROADEST), 8),
    "sharpness": (np.log(BROADEST), 8),
    "runs": (-50, 50),
    "room": (0, 30),
    "profile": ((-0.02, -1, -1), (3, 1, 1)),
    "stray": (0, 1.5),
    "interreflection": (0, 1.5),
    "width": (NARROWEST, 0.6),
    "slant": (-0.5, (0.6, 0.8)),
    "retro": (-0.25, 0.4),
    "convergence": (0, 3),
    "obliquity": (-0.2, 0.2),
    "curve": ((-0.3, -0.5, -0.4, -0.6), (0.3, 0.5, 1.6, 0.6)),
}


@dataclass(frozen=True)
class Layout:
    """The vector holds each lamp's own unknowns in turn, and then the shared ones. Pixels' unknowns are not in it."""

    lamps: int
    own: dict[str, slice]
    shared: dict[str, slice]

    @classmethod
    def of(cls, model: ImageModel) -> "Layout":
        own = {name: getattr(model, name)[0].size for name in OF_EACH_LAMP}
        shared = {name: np.size(getattr(model, name)) for name in OF_THE_MODEL} | OF_THE_SURFACE
        return cls(len(model), places_of(own), places_of(shared))

    @cached_property
    def own_size(self) -> int:
        return max(place.stop for place in self.own.values())

    @cached_property
    def first_shared(self) -> int:
        return self.lamps * self.own_size

    @cached_property
    def size(self) -> int:
        return self.first_shared + max(place.stop for place in self.shared.values())

    def indices(self, name: str) -> np.ndarray:
        """Where an unknown lies in the vector: as (lamp, part) if each lamp has its own, and else as (part,)."""
        if name in self.own:
            return np.arange(self.first_shared).reshape(self.lamps, -1)[:, self.own[name]]
        return np.arange(self.first_shared, self.size)[self.shared[name]]

    def vector(self, values: Mapping[str, Any], others: float = 0.0) -> np.ndarray:
        """The vector with these values, which are broadcast. Names that are not in the vector are passed over."""
        vector = np.full(self.size, others)
        own = vector[: self.first_shared].reshape(self.lamps, -1)
        for name, value in values.items():
            if name in self.own:
                own[:, self.own[name]] = np.reshape(value, (len(np.atleast_1d(value)), -1))
            elif name in self.shared:
                vector[self.first_shared :][self.shared[name]] = value
        return vector

    def named(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        """The parts of a vector, in the shapes of `indices`."""
        own = vector[: self.first_shared].reshape(self.lamps, -1)
        shared = vector[self.first_shared :]
        return {name: own[:, at] for name, at in self.own.items()} | {n: shared[at] for n, at in self.shared.items()}

    def of_model(self, model: ImageModel) -> np.ndarray:
        """The vector that stands for a model, and for a surface that is unchanged."""
        return self.vector({name: getattr(model, name) for name in (*OF_EACH_LAMP, *OF_THE_MODEL)})


def places_of(sizes: Mapping[str, int]) -> dict[str, slice]:
    """Slices of these sizes, end to end."""
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}


PIXEL = places_of(OF_EACH_PIXEL)


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The ``vector``, and the (pixel, 5) ``pixels``. ``unknowns[name]`` has the parts of one on its last axis.

    ``base`` has what is not fitted. Each beam is measured across the axis that its lamp has there.
    """

    base: ImageModel
    layout: Layout
    vector: np.ndarray
    pixels: np.ndarray

    @classmethod
    def of(cls, model: ImageModel, pixels: np.ndarray) -> "Unknowns":
        layout = Layout.of(model)
        return cls(model, layout, layout.of_model(model), pixels)

    @cached_property
    def _named(self) -> Values:
        return self.layout.named(self.vector) | {name: self.pixels[:, place] for name, place in PIXEL.items()}

    def __getitem__(self, name: str) -> np.ndarray:
        return self._named[name]

    @property
    def factor(self) -> float:
        """The factor on the relief that ``scale`` stands for."""
        return float(np.exp(self["scale"][0]))

    @cached_property
    def unscaled(self) -> ImageModel:
        """The image model before the scale is applied."""
        values = {name: self[name].reshape(np.shape(getattr(self.base, name))) for name in OF_EACH_LAMP + OF_THE_MODEL}
        changes: dict[str, Any] = {name: value if value.ndim else float(value) for name, value in values.items()}
        return replace(self.base, **changes)

    @property
    def model(self) -> ImageModel:
        return self.unscaled.raised(self.factor)

    def moved(self, step: np.ndarray, pixel_steps: np.ndarray) -> "Unknowns":
        """The unknowns after a step. The pixels' are kept within their limits."""
        pixels = self.pixels + pixel_steps
        for name, place in PIXEL.items():
            pixels[:, place] = np.clip(pixels[:, place], *LIMITS[name])
        return replace(self, vector=self.vector + step, pixels=pixels)
