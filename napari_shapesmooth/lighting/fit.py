"""The lighting as it is being fitted: which lamps are adjusted together, and what has been learnt of them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..geometry.frame import Frame
from ..geometry.lights import Lights
from ..shading.illumination import NEARNESS, STRENGTH, Illumination
from ..shadows.photometry import Photometry
from .adjustment import adjust
from .sampling import draw_sample, match_strengths
from .shadow_ends import ShadowEnds
from .unknowns import STRONG, Unknowns

# A step costs the cube of its lamps. Up to the first number are all adjusted together. Of more, the second number
# are, and the rest follow in groups, beside a few of those that hold them in place.
MOST_JOINT, JOINT, GROUP, ANCHORS = 36, 30, 20, 10
# The steps of one adjustment, and the share of a usual sample on which a decoding or a further lamp is fitted.
STEPS, TRIAL_SAMPLE = 4, 0.35
# Many machine cameras and renderers store linear values in 8 bits, and some programs sRGB in 16. The decoding is
# changed if that cuts the fault to this share. Lamps that are meant to be equal still differ by about this much.
CONVINCING, USUAL_INEQUALITY = 0.75, 0.05
# The other decoding is tried only if the fitted curve changes the gamma of the middle tones by more than any camera's,
# or if the lamps' strengths go with their elevations by this much.
STRAINED, UNEQUAL = (-0.2, 0.33), 0.1
# Once there is a surface, guessed lamps keep their scale to within this.
HELD_SCALE = 0.05
# A file of linear values has this share of the freedom in its tone curve that a JPEG has.
LINEAR = 0.1
# The ambient light that the fit starts from: the room's, the bounce and the interreflection.
AMBIENT = {"room": 0.02, "bounce": 0.03, "interreflection": 0.3}


class LightingFit:
    """``illumination`` has every lamp, and ``fitted`` lists those that have been adjusted so far. ``scale_error``
    is the standard error in the log of the scale of heights.

    `trust` is as for `Unknowns`, and `encoding` is how the photographs were read. The tone curve is fitted if
    `linearize`.
    """

    def __init__(self, frame: Frame, trust: str, encoding: str, linearize: bool) -> None:
        self.trust, self.encoding, self.linearize = trust, encoding, linearize
        self.illumination = replace(Illumination.ideal(frame), **AMBIENT)  # type: ignore[arg-type]
        self.scale_error, self._shaded_scale, count = 0.0, 0.0, len(frame.lamps)
        self.joint = list(range(count)) if count <= MOST_JOINT else _spread(frame.directions, JOINT)
        self.fitted, self.unknowns = self.joint, Unknowns.of(self.illumination.take(self.joint), trust)

    @property
    def frame(self) -> Frame:
        """The photographs' frame, with the lamps as they are now believed to be."""
        return self.illumination.given if self.trust == "exact" else self.illumination.frame

    @property
    def lights(self) -> Lights:
        return self.illumination.lights

    def start(self, photometry: Callable[[], Photometry]) -> None:
        """Fit the shading alone, with the photographs decoded as they were read or as fits them clearly better."""
        blank = self.unknowns
        fault, inequality, rough = self._try(blank, photometry)
        self._take(rough)
        self.improve(photometry(), None, False)
        fitted, curve = self.unknowns, self.illumination.response.curve
        strain = curve[0] + curve[2] / 4
        decoding = -1 if self.encoding == "srgb" or (self.encoding != "linear" and strain + inequality > 0) else 1
        strained = strain > STRAINED[1] if decoding < 0 else strain < STRAINED[0]
        if not self.linearize or not (strained or -decoding * inequality > UNEQUAL):
            return
        rival_fault, _, rival = self._try(blank.decoded(decoding), photometry)
        margin = CONVINCING ** (2 * (self.trust == "guess") + (-2 if strained else 1))
        self._take(rival if rival_fault < margin * fault else fitted)
        if self.unknowns is rival:
            self.improve(photometry(), None, False)

    def _try(self, blank: Unknowns, photometry: Callable[[], Photometry]) -> tuple[float, float, Unknowns]:
        """A quick fit with no tone curve, after its fault and by how much high lamps seem stronger than low ones."""
        self._take(blank)
        for _ in range(2):
            sample = draw_sample(photometry(), self.joint, None, False, TRIAL_SAMPLE)
            self._take(match_strengths(self.unknowns, sample))
        fit, decoded = adjust(self.unknowns, sample, None, STEPS, 0), self.illumination.response.decoded
        middle = np.quantile(sample.values, 0.6) + 1e-9
        exponent = np.log2(decoded(1.4 * middle) / decoded(0.7 * middle))
        levels = np.log(fit.illumination.directions[:, 2])
        levels -= levels.mean()
        inequality = levels @ fit.own[:, STRONG] / np.sqrt(len(levels) * (levels @ levels + 0.1))
        return float((fit.spread + 1e-4) * (abs(inequality) / exponent + USUAL_INEQUALITY) / exponent), inequality, fit

    def improve(
        self, photometry: Photometry, table: np.ndarray | None, surfaced: bool, ends: ShadowEnds | None = None
    ) -> None:
        """Adjust the joint lamps and all that is shared. If `surfaced`, the prior's relief is a fitted one."""
        linear = self.encoding == "linear" and not self.illumination.response.decoding
        sample = draw_sample(photometry, self.joint, table, surfaced)
        start = self.unknowns.recentred() if self.trust == "guess" else self.unknowns
        if surfaced:  # A surface and its shadows fit at any scale, so only shading may set that.
            start = replace(start, expected_scale=(self._shaded_scale, HELD_SCALE))
        self._take(adjust(start, sample, ends, STEPS + surfaced, self.linearize * (LINEAR if linear else 1.0)))
        if self.trust != "guess" or not surfaced:
            fit = self.unknowns
            self.scale_error, self._shaded_scale = (
                float(np.sqrt(fit.by_scale @ fit.covariance @ fit.by_scale)),
                fit.scale,
            )

    def extend(self, photometry: Callable[[], Photometry], table: np.ndarray | None) -> None:
        """Adjust the other lamps, against the surface and the joint ones."""
        count = len(self.illumination.lamps)
        rest, self.fitted = [k for k in range(count) if k not in self.joint], list(range(count))
        if not rest:
            return
        anchors = [self.joint[k] for k in _spread(self.illumination.directions[self.joint], ANCHORS)]
        groups, lamps, seen = -(-len(rest) // GROUP), self.illumination.lamps.copy(), photometry()
        for group in (rest[first::groups] for first in range(groups)):
            start = self.illumination.take(group + anchors)
            unknowns = replace(Unknowns.of(start, self.trust), sizes=self.unknowns.sizes, held=ANCHORS)
            sample = draw_sample(seen, group + anchors, table, True, TRIAL_SAMPLE)
            found = adjust(match_strengths(unknowns, sample), sample, None, STEPS * (1 + (self.trust == "guess")), 0)
            lamps[group] = found.illumination.lamps[: len(group)]
        self.illumination = replace(self.illumination, lamps=lamps)

    def _take(self, unknowns: Unknowns) -> None:
        """Keep these unknowns. Lamps that are not fitted yet follow the mean change in the joint ones."""
        before, joint = self.illumination.lamps, unknowns.illumination
        lamps, change = before.copy(), (joint.lamps - before[self.joint]).mean(axis=0)
        lamps[:, [NEARNESS, STRENGTH]] += change[[NEARNESS, STRENGTH]]
        if self.trust == "guess":
            lamps[:, :3] = before[:, :3] @ np.linalg.lstsq(before[self.joint, :3], joint.directions)[0]
            lamps[:, 2] = np.maximum(lamps[:, 2], 0.02)
            lamps[:, :3] /= np.linalg.norm(lamps[:, :3], axis=1, keepdims=True)
        lamps[self.joint] = joint.lamps
        self.unknowns, self.illumination = unknowns, replace(joint, given=self.illumination.given, lamps=lamps)


def _spread(directions: np.ndarray, count: int) -> list[int]:
    """Some lamps that are far apart: each in turn is the farthest from those before it."""
    chosen = [int(directions[:, 2].argmin())]
    nearest = np.full(len(directions), -np.inf)
    while len(chosen) < count:
        nearest = np.maximum(nearest, directions @ directions[chosen[-1]])
        nearest[chosen] = np.inf
        chosen.append(int(nearest.argmin()))
    return sorted(chosen)
