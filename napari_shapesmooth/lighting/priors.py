"""What is believed of the lighting before looking, as the table in `trust` gives it.

The prior is Gaussian, and is a sum of independent *components*, such as each lamp's own error, or a shift of them all
because the sphere lay in a corner. The size of some is learnt from the capture (MacKay, *Bayesian interpolation*,
1992), so that ideal lamps are left ideal, and uneven ones are given room.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.matrices import inverse_of_definite
from ..geometry.polynomials import POWERS
from ..shading.model import FAR, ImageModel
from ..shading.response import Decoding
from .trust import DOUBTS, TRUST, LampSource, Size
from .unknowns import Layout

# A learnt size is held near its usual one as firmly as this many observations would.
FIRMNESS = 1.0
# The usual size of each term of a JPEG's tone curve.
CURVE = np.array([0.045, 0.09, 0.3, 0.09])
# A file of linear values has this share of the freedom in its tone curve that a JPEG has.
LINEAR = 0.1
# A lamp is usually about eight half-diagonals away.
USUAL_CLOSENESS = 0.12
# The variance of an unknown that is held where it is.
HELD = 1e-9

Changes = Mapping[str, object]


class Component(NamedTuple):
    """Each column of ``modes`` moves the unknowns by a normal deviate of this ``size``."""

    modes: np.ndarray
    size: Size


@dataclass(frozen=True, eq=False)
class Beliefs:
    """All that decides a prior.

    Attributes
    ----------
    centre : ImageModel
        The most likely model.
    exposures : (lamp,)
        The logarithm of each photograph's exposure, as far as it is known.
    encoding : str
        How the photographs were read. Their tone curve is fitted if ``linearize``.
    lossless : bool
        Whether the files are of a kind that instruments write, and not a JPEG or a film.
    level_ground : bool
        Whether there is ground in view, which shows how the lamps are tilted.
    bow : float
        How far the ground may be from flat, as the size of its polynomials.
    scale : (float, float)
        The logarithm of the factor that the relief is expected to need, and its standard error.
    surfaced : bool
        Whether there is a surface that the slopes must fit.
    held : int
        The last so many lamps do not move, and nor does anything that lamps share.
    sizes : dict
        The components' sizes, so far as they were learnt.
    """

    source: LampSource
    centre: ImageModel
    exposures: np.ndarray
    encoding: str = "auto"
    linearize: bool = True
    lossless: bool = False
    level_ground: bool = False
    bow: float = 0.0
    scale: tuple[float, float] = (0.0, 0.0)
    surfaced: bool = False
    held: int = 0
    sizes: Mapping[str, float] = field(default_factory=dict)

    def take(self, lamps: list[int]) -> "Beliefs":
        return replace(self, centre=self.centre.take(lamps), exposures=self.exposures[lamps])


@dataclass(frozen=True, eq=False)
class Prior:
    """A Gaussian over the vector of unknowns."""

    mean: np.ndarray
    components: dict[str, Component]
    sizes: Mapping[str, float]

    @classmethod
    def of(cls, beliefs: Beliefs, now: ImageModel, bright: float) -> "Prior":
        """Some components go with the model as it is `now`. `bright` is the light of a bright pixel."""
        modes = _Modes(Layout.of(now), beliefs.held)
        components = _of_geometry(modes, beliefs, now) | _of_light(modes, beliefs, now, bright)
        if beliefs.scale[1]:
            pinned = _pinned(modes.layout, beliefs)
            components = {name: part._replace(modes=pinned @ part.modes) for name, part in components.items()}
        components |= _of_surface(modes, beliefs)
        if beliefs.held:  # A few lamps cannot teach what all of them have taught.
            components = {name: part._replace(size=Size(part.size.usual)) for name, part in components.items()}
        mean = modes.layout.of_model(beliefs.centre) + modes.layout.vector({"scale": beliefs.scale[0]})
        return cls(mean, {name: part for name, part in components.items() if part.size.usual}, beliefs.sizes)

    def size(self, name: str) -> float:
        return self.sizes.get(name, self.components[name].size.usual)

    @cached_property
    def _covariance(self) -> np.ndarray:
        modes = np.hstack([part.modes * self.size(name) for name, part in self.components.items()])
        return modes @ modes.T + HELD * np.eye(len(modes))

    @cached_property
    def precision(self) -> np.ndarray:
        return inverse_of_definite(self._covariance)

    def cost(self, vector: np.ndarray) -> float:
        """The negative logarithm of the density of a vector, and of the sizes that were learnt."""
        offset = vector - self.mean
        ratios = np.array([self.size(name) / part.size.usual for name, part in self.components.items()])
        of_sizes = FIRMNESS * (np.log(ratios) + (ratios**-2 - 1) / 2).sum()
        return float(offset @ self.precision @ offset / 2 + np.linalg.slogdet(self._covariance)[1] / 2 + of_sizes)

    def learnt(self, vector: np.ndarray, covariance: np.ndarray) -> "Prior":
        """The prior whose sizes best explain a fitted vector, which has this posterior covariance."""
        sizes = dict(self.sizes)
        for name, (modes, (usual, most)) in self.components.items():
            if most:
                variance = self.size(name) ** 2
                pulls = self.precision @ modes
                squares = ((variance * (vector - self.mean) @ pulls) ** 2).sum()
                freedom = max(variance * np.vdot(pulls, modes - covariance @ pulls), 0)
                sizes[name] = min(np.sqrt((squares + FIRMNESS * usual**2) / (freedom + FIRMNESS)), most)
        return replace(self, sizes=sizes)


@dataclass(frozen=True)
class _Modes:
    """Makes the modes of components, as (unknown, mode), from changes that are given by name."""

    layout: Layout
    held: int

    def together(self, *changes: Changes) -> np.ndarray:
        """A mode for each change, which all lamps make at once."""
        modes = np.column_stack([self.layout.vector(change) for change in changes])
        if self.held:
            modes[(self.layout.lamps - self.held) * self.layout.own_size :] = 0
        return modes

    def apart(self, *changes: Changes) -> np.ndarray:
        """A mode for each change and each lamp."""
        rows = np.arange(self.layout.first_shared)
        modes = np.zeros((self.layout.size, self.layout.lamps, len(changes)))
        modes[rows, rows // self.layout.own_size] = self.together(*changes)[rows]
        return modes.reshape(self.layout.size, -1)

    def each_part(self, name: str, sizes: object = 1.0, even_if_held: bool = False) -> np.ndarray:
        """A mode for each part of a shared unknown."""
        modes = np.eye(self.layout.size)[:, self.layout.indices(name)] * np.asarray(sizes)
        return modes if even_if_held or not self.held else 0 * modes


def _turning(model: ImageModel, change: np.ndarray) -> Changes:
    """What follows if the lamps' directions change by these (lamp, 3) vectors, at the same distance and strength."""
    change = change - model.directions * (model.directions * change).sum(axis=1, keepdims=True)
    rise = change[:, 2] / model.sines
    runs = change[:, :2] / model.sines[:, None] - model.runs * rise[:, None]
    return {"runs": runs, "levels": rise, "nearness": -model.nearness * rise}


def _pinned(layout: Layout, beliefs: Beliefs) -> np.ndarray:
    """The matrix that takes from a change of guessed lamps what the photographs cannot show, and would let drift.

    Spreading all the runs apart is the scale's work. Without a surface, any affine map of them fits as well.
    """
    centre = beliefs.centre
    weights = centre.sines[:, None] ** 2
    offsets = centre.runs - np.average(centre.runs, axis=0, weights=weights[:, 0])
    changes = [offsets]
    if not beliefs.surfaced:
        changes = [np.outer(part, axis) for part in (*offsets.T, np.ones(len(centre))) for axis in np.eye(2)]
    moves = np.column_stack([layout.vector({"runs": change}) for change in changes])
    measures = np.array([layout.vector({"runs": weights * change}) for change in changes])
    return np.eye(layout.size) - moves @ np.linalg.pinv(measures @ moves) @ measures


def _of_geometry(modes: _Modes, beliefs: Beliefs, now: ImageModel) -> dict[str, Component]:
    """Where the lamps and the camera stand."""
    trust = TRUST[beliefs.source]
    centre = beliefs.centre
    sideways, upward = centre.across
    cosines = np.sqrt(1 - centre.sines**2)[:, None]
    closeness = float(np.abs(now.closeness).mean()) or USUAL_CLOSENESS
    shifts = [_turning(centre, np.tile(axis, (len(centre), 1))) for axis in np.eye(3)[:2]]
    tilts = [_turning(centre, np.cross(axis, centre.directions)) for axis in np.eye(3)[:2]]
    shears = [{"runs": -centre.runs * along[:, None], "levels": along} for along in centre.runs.T]
    nearer = {"nearness": closeness / centre.sines, "levels": 2 * closeness / (closeness + FAR / 3)}
    camera_free = trust.turn > 0 and not centre.given.convergence
    camera = [modes.each_part("convergence", 0.02 + 0.4 * closeness), modes.each_part("obliquity", DOUBTS.obliquity)]
    return {
        "directions": Component(modes.apart(_turning(centre, sideways), _turning(centre, upward)), trust.direction),
        "shift": Component(modes.together(*shifts), Size(trust.shift * closeness + trust.turn / 2)),
        "turn": Component(modes.together(_turning(centre, sideways * cosines)), Size(trust.turn)),
        "elevation": Component(
            modes.together(_turning(centre, upward * cosines * centre.sines[:, None])), Size(trust.elevation)
        ),
        "tilt": Component(modes.together(*tilts), Size(trust.tilt_on_ground if beliefs.level_ground else trust.tilt)),
        "shear": Component(modes.together(*shears), Size(trust.shear)),
        "distance": Component(modes.together({"nearness": 1 / centre.sines}), Size(trust.distance)),
        "distances": Component(modes.apart(nearer), trust.distances),
        "camera": Component(np.hstack(camera), Size(1 if camera_free else 0)),
    }


def _of_light(modes: _Modes, beliefs: Beliefs, now: ImageModel, bright: float) -> dict[str, Component]:
    """How much light reaches each place, and what the camera makes of it."""
    trust = TRUST[beliefs.source]
    centre = beliefs.centre
    doubt = trust.instrument
    log_sines = np.log(centre.sines) - np.log(centre.sines).mean()
    exposures = np.exp(beliefs.exposures)
    fall_off = np.zeros_like(centre.fields)  # A phone's tone mapping flattens it.
    fall_off[:, :2] = 3 * centre.directions[:, :2] * (np.abs(now.closeness).mean() or USUAL_CLOSENESS)
    aiming = trust.aiming
    linear = now.decoding is Decoding.UNDO_SRGB or (beliefs.encoding == "linear" and now.decoding is Decoding.AS_READ)
    bending = (LINEAR if linear else 1) if beliefs.linearize else 0
    brighter = {"levels": 1, "room": 0 if doubt else centre.room}  # In an instrument, all light is the lamp's.
    components = {
        "strengths": Component(modes.apart(brighter), trust.strength),
        "automatic exposure": Component(modes.together({"levels": log_sines}), trust.strength),
        "fall-off": Component(modes.together({"fields": fall_off}), DOUBTS.fall_off.times(aiming)),
        "highlights": Component(modes.apart({"shine": 1}), trust.shine),
        "beam": Component(modes.each_part("profile", [1, 0.4, 0.2]), trust.beam),
        "aims": Component(modes.apart({"aims": [[1, 0]]}, {"aims": [[0, 1]]}), DOUBTS.aim.times(aiming)),
        "target": Component(
            modes.together(*({"aims": centre.across[..., k].T} for k in (0, 1))), Size(DOUBTS.target * aiming)
        ),
        "room": Component(modes.together({"room": exposures}), DOUBTS.room if doubt else DOUBTS.calibrated_room),
        "rooms": Component(modes.apart({"room": now.room.mean() + 0.01}), DOUBTS.rooms.times(doubt)),
        "stray": Component(modes.each_part("stray"), DOUBTS.stray.times(doubt)),
        "interreflection": Component(modes.each_part("interreflection"), Size(DOUBTS.interreflection * doubt)),
        "black": Component(modes.together({"black": bright}), trust.black),
        "blacks": Component(modes.apart({"black": bright}), DOUBTS.blacks.times(doubt)),
        "width": Component(modes.each_part("width"), Size(DOUBTS.width * doubt)),
        "curve": Component(modes.each_part("curve", CURVE * [doubt, *[trust.bends] * 3]), Size(bending)),
    }
    terms = np.eye(centre.fields.shape[1])
    degrees = POWERS[: len(terms)].sum(axis=1)
    for degree in np.unique(degrees).tolist():
        changes = [{"fields": term[None]} for term in terms[degrees == degree]]
        components[f"fields of degree {degree}"] = Component(modes.apart(*changes), Size(trust.field, 1))
    return components


def _of_surface(modes: _Modes, beliefs: Beliefs) -> dict[str, Component]:
    """The finish of the surface, and how it may differ from the one that was last fitted."""
    trust = TRUST[beliefs.source]
    of_kinds = np.array([[1, 0], [trust.alike, np.sqrt(1 - trust.alike**2)]])
    doubts = (DOUBTS.gloss, DOUBTS.gloss if trust.alike else DOUBTS.ground_gloss)
    gloss = [modes.each_part("gloss", doubts) @ of_kinds, modes.each_part("sharpness") @ of_kinds]
    diffuse = [modes.each_part("slant", DOUBTS.slant) @ of_kinds, modes.each_part("retro", DOUBTS.retro)]
    bow = np.where(POWERS.sum(axis=1) > 2, 0.3, 1)
    return {
        "gloss": Component(np.hstack(gloss), trust.gloss),
        "diffuse law": Component(np.hstack(diffuse), trust.diffuse if beliefs.linearize else Size(0)),
        "paleness": Component(modes.each_part("paleness", even_if_held=True), Size(10)),
        "vignetting": Component(modes.each_part("vignetting", np.where(POWERS.sum(axis=1) == 2, 0.3, 0.05)), Size(1)),
        "scale": Component(modes.each_part("scale"), Size(beliefs.scale[1])),
        "stretch": Component(modes.each_part("stretch", even_if_held=True), Size(DOUBTS.stretch)),
        "form": Component(modes.each_part("form", even_if_held=True), Size(DOUBTS.form)),
        "stage": Component(modes.each_part("bow", POWERS.sum(axis=1) == 1, even_if_held=True), Size(trust.stage)),
        "bow": Component(modes.each_part("bow", bow, even_if_held=True), Size(beliefs.bow)),
    }
