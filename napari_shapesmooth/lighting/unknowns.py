"""The unknowns of the lighting as one vector, and what is believed of them before looking.

The prior is a sum of independent *causes*, such as each lamp's own error, or a shift of them all because the sphere lay
in a corner. The size of some is learnt from the capture (MacKay, *Bayesian interpolation*, 1992), so that ideal lamps
are left ideal, and uneven ones are given room.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..geometry.polynomials import POWERS
from ..shading.illumination import FAR, NEARNESS, Illumination
from ..shading.response import Response

# Each lamp's own unknowns: its direction's offsets sideways and upward, then the rest of its row in the illumination.
SIDEWAYS, UPWARD, NEAR, STRONG, AIMS, LEANS, SHINY, OWN = 0, 1, 2, 3, (4, 5), (6, 7), 8, 9
# The shared ones. The table has its own diffuse law. Glosses are the usual log ratio and log sharpness of the object,
# and then of the table. The surface that fits is ``(1 + stretch) relief + form``.
_SIZES = {"profile": 3, "curve": 4, "ambient": 3, "diffuse": 3, "camera": 3, "glosses": 6, "stretch": 1}
_ENDS = np.cumsum([0, *_SIZES.values(), len(POWERS)]).tolist()
PROFILE, CURVE, AMBIENT, DIFFUSE, CAMERA, GLOSSES, STRETCH, FORM = map(slice, _ENDS, _ENDS[1:])
SHARED = _ENDS[-1]
# The gloss ratio and the sharpness of an ordinary matte thing.
USUAL_GLOSS = np.log([1, 0.1, 12])
# People hold lamps about 30 degrees high: the log of that tangent, and its spread.
USUAL_SCALE = (-0.55, 0.25)
# The sine of the lowest lamp's elevation.
LOWEST = 0.02
# A cause's learnt size is held near its usual one as firmly as this many observations would.
FIRMNESS = 1.0


# What real things do not go beyond. The model is never exact, and would else pay for its faults with absurd values.
LIMITS: list[tuple[slice, list[tuple[float, float]]]] = [
    (PROFILE, [(-0.02, 3), (-1, 1), (-1, 1)]),
    (CURVE, [(-0.3, 0.3), (-0.5, 0.5), (-0.4, 1.6), (-0.6, 0.6)]),
    (AMBIENT, [(0, 30), (0, 0.3), (0, 1.5)]),
    (DIFFUSE, [(-0.5, 0.6), (-0.25, 0.4), (-0.5, 0.8)]),
    (CAMERA, [(0, 3), (-0.2, 0.2), (-0.2, 0.2)]),
]


def _shared_of(lighting: Illumination) -> np.ndarray:
    shared = np.zeros(SHARED)
    shared[PROFILE] = lighting.profile
    shared[CURVE], shared[CAMERA] = lighting.response.curve, (lighting.convergence, *lighting.obliquity)
    shared[AMBIENT], shared[DIFFUSE][:2] = (lighting.room, lighting.bounce, lighting.interreflection), lighting.diffuse
    return shared


class Cause(NamedTuple):
    """Each column of `modes` moves the unknowns, by a normal deviate of a `usual` size, or one learnt up to `most`."""

    modes: np.ndarray
    usual: float
    most: float = 0.0


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The ``values``, each lamp's in turn and then the shared ones, as changes to the ``start``.

    ``trust`` is "exact" for lamps that are not fitted, "rough" for a light file, "sphere" for lamps from a sphere
    that was found, through a lens that may not be known, and "guess" for a blind start.
    ``sizes`` are the causes' sizes so far as they were learnt, and ``covariance`` is the values' after a fit.
    ``form_covariance`` is that of the polynomial form which follows from them, and ``spread`` the pixels' usual misfit.
    If the last ``held`` lamps are not to move, then neither is anything that the lamps share.
    Guessed lamps are drawn to an ``expected_scale``, which is given with its standard error.
    """

    start: Illumination
    trust: str
    values: np.ndarray
    sizes: dict[str, float]
    covariance: np.ndarray
    form_covariance: np.ndarray
    spread: float = 0.0
    held: int = 0
    expected_scale: tuple[float, float] = USUAL_SCALE

    @classmethod
    def of(cls, start: Illumination, trust: str) -> "Unknowns":
        size = len(start.lamps) * OWN + SHARED
        return cls(start, trust, np.zeros(size), {}, np.zeros((size, size)), np.zeros((len(POWERS),) * 2))

    @property
    def own(self) -> np.ndarray:
        return self.values[:-SHARED].reshape(-1, OWN)

    @property
    def shared(self) -> np.ndarray:
        return self.values[-SHARED:]

    @property
    def illumination(self) -> Illumination:
        start, own, shared = self.start, self.own, self.shared
        lamps = start.lamps.copy()
        toward = start.directions + own[:, :1] * start.across[0] + own[:, 1:2] * start.across[1]
        toward[:, 2] = np.maximum(toward[:, 2], np.minimum(LOWEST, start.directions[:, 2]))
        lamps[:, :3] = toward / np.linalg.norm(toward, axis=1, keepdims=True)
        lamps[:, NEARNESS:] += own[:, NEAR:]
        lamps[:, NEARNESS] = np.minimum(lamps[:, NEARNESS], np.maximum(start.nearness, 0.8))
        room, bounce, interreflection = np.maximum(_shared_of(start)[AMBIENT] + shared[AMBIENT], 0)
        return Illumination(
            start.given,
            lamps,
            start.profile + shared[PROFILE],
            room,
            bounce,
            interreflection,
            start.diffuse + shared[DIFFUSE][:2],
            start.convergence if start.given.convergence else max(round(start.convergence + shared[CAMERA][0], 4), 0),
            start.obliquity + shared[CAMERA][1:],
            Response(start.response.curve + shared[CURVE], start.response.decoding),
        )

    @property
    def bounds(self) -> np.ndarray:
        """The least and the most that each value may be."""
        bounds = np.tile([[-np.inf], [np.inf]], len(self.values))
        for part, limits in LIMITS:
            bounds[:, -SHARED:][:, part] = np.transpose(limits) - _shared_of(self.start)[part]
        return bounds

    @property
    def scale(self) -> float:
        """The log of the scale of heights, but for a constant: a weighted mean of log tan(elevation)."""
        sines = np.minimum(self.illumination.directions[:, 2], 0.999)
        return float(np.average(np.log(sines / np.sqrt(1 - sines**2)), weights=sines * (1 - sines**2)))

    @property
    def by_scale(self) -> np.ndarray:
        """Its derivatives."""
        sines, rows = self.illumination.directions[:, 2], np.zeros(len(self.values))
        rows[UPWARD:-SHARED:OWN] = np.sqrt(1 - sines**2) / max((sines * (1 - sines**2)).sum(), 1e-9)
        return rows

    def decoded(self, decoding: int) -> "Unknowns":
        """These unknowns, for photographs that are decoded as a `Response` says."""
        return replace(self, start=replace(self.start, response=Response(np.zeros(4), decoding)))

    def recentred(self) -> "Unknowns":
        """The same illumination, but with the prior on the lamps' directions centred where they are now."""
        lamps, values = self.start.lamps.copy(), self.values.copy()
        lamps[:, :3], values[:-SHARED].reshape(-1, OWN)[:, :NEAR] = self.illumination.directions, 0
        return replace(self, start=replace(self.start, lamps=lamps), values=values)

    def causes(self, bends: float, tabled: bool) -> dict[str, Cause]:
        """The prior. Only if it `bends` is the tone curve fitted. A table is a witness that frees the lamps' tilt."""
        now, count, size = self.illumination, len(self.own), len(self.values)
        across, nearness = self.start.across, np.maximum(now.nearness, 0)
        declared, guessed, usual = self.start.given.near, self.trust == "guess", nearness.mean()
        sine = self.start.directions[:, 2]
        cosine = np.sqrt(1 - sine**2)

        def together(changes: dict[int, np.ndarray | float]) -> np.ndarray:
            own = np.zeros((count, OWN))
            for column, change in changes.items():
                own[:, column] = change
            own[count - self.held :] = 0
            return np.append(own, np.zeros(SHARED))[:, None]

        def apart(*changes: dict[int, np.ndarray | float]) -> np.ndarray:
            lamp = np.append(np.repeat(np.arange(count), OWN), np.full(SHARED, -1))
            return np.hstack([together(each) * (lamp[:, None] == np.arange(count)) for each in changes])

        def shared(part: slice, sizes: list[float] | float = 1.0) -> np.ndarray:
            return np.eye(size, SHARED, SHARED - size)[:, part] * sizes * (not self.held or part.start >= GLOSSES.start)

        causes = {
            "strengths": Cause(apart({STRONG: 1}), 0.1, 1.0),
            "ambient": Cause(shared(AMBIENT, [1, 0.5, 2]), 0.15),
            "curve": Cause(shared(CURVE, [0.15, 0.3, 1, 0.3]), 0.3 * bends),
            "glosses": Cause(shared(GLOSSES, [10, 2, 1, 10, 2, 1]), 1),
            "form": Cause(shared(FORM), 0.2),
            "stretch": Cause(shared(STRETCH), 0.5 if guessed else 0.15),
            "highlights": Cause(apart({SHINY: 1}), 0.15, 0.6),
        }
        if self.trust == "exact":
            return causes
        shifts = [together({SIDEWAYS: across[0, :, axis], UPWARD: across[1, :, axis]}) for axis in (0, 1)]
        turned = np.cross(np.eye(3)[:2, None], self.start.directions)
        tilts = [together(dict(zip((SIDEWAYS, UPWARD), (across * each).sum(axis=2), strict=True))) for each in turned]
        targets = [together({AIMS[0]: across[0, :, axis], AIMS[1]: across[1, :, axis]}) for axis in (0, 1)]
        beam = min(abs(now.profile[0]) + 0.02, 1)
        return causes | {
            "directions": Cause(
                apart({SIDEWAYS: 1}, {UPWARD: 1}), *((0.15, 0) if guessed else (0.004 if declared else 0.012, 0.025))
            ),
            "sphere's place": Cause(np.hstack(shifts), 0.005 + (0 if declared else 0.6) * usual),
            "turn": Cause(together({SIDEWAYS: cosine}), 0.2 if guessed else 0.01),
            "elevations": Cause(
                together({UPWARD: sine * cosine}),
                {"guess": 0.5, "sphere": 0.02}.get(self.trust, 0.003 if declared else 0.01),
            ),
            "tilt": Cause(np.hstack(tilts), 0.002 if declared else 0.05 if tabled or self.trust == "sphere" else 0.005),
            "distance": Cause(together({NEAR: 1}), 0.02 * usual if declared else 0.2),
            "distances": Cause(
                apart({NEAR: usual, STRONG: 2 * usual / (usual + FAR / 3)}), 0.02 if declared else 0.07, 0.3
            ),
            "beam": Cause(shared(PROFILE, [1, 0.4, 0.2]), 0.02 if declared else 0.1, 1.0),
            "aims": Cause(apart({AIMS[0]: 1}, {AIMS[1]: 1}), 0.15, 0.6),
            "target": Cause(np.hstack(targets), 0.3),
            "leans": Cause(apart({LEANS[0]: 1}, {LEANS[1]: 1}), 0.005 + 0.02 * beam, 0.15),
            "diffuse": Cause(shared(DIFFUSE, [1, 0.4, 1]), 0.15 * bool(bends)),
            "camera": Cause(shared(CAMERA, [0.02 + 0.4 * usual, 0.04, 0.04]), not self.start.given.convergence),
        }

    def precision(self, causes: dict[str, Cause]) -> np.ndarray:
        """The inverse of the values' covariance before looking."""
        modes = np.hstack([cause.modes * self.sizes.get(name, cause.usual) for name, cause in causes.items()])
        return np.linalg.inv(modes @ modes.T + 1e-9 * np.eye(len(modes)))

    def learnt(self, causes: dict[str, Cause], precision: np.ndarray) -> "Unknowns":
        """With the sizes of the causes that best explain the values, whose prior had this precision."""
        sizes = dict(self.sizes)
        for name, (modes, usual, most) in causes.items():
            if most and not self.held:
                variance, pulls = self.sizes.get(name, usual) ** 2, precision @ modes
                squares = ((variance * self.values @ pulls) ** 2).sum()
                freedom = variance * np.vdot(pulls, modes - self.covariance @ pulls)
                sizes[name] = min(np.sqrt((squares + FIRMNESS * usual**2) / (max(freedom, 0) + FIRMNESS)), most)
        return replace(self, sizes=sizes)
