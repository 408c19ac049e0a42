"""The table of priors: how far the lighting may be from what is said of it, with a row for each source of lamps.

``python -m benchmarks.refit priors`` fits its entries again.
"""

from enum import Enum
from typing import NamedTuple


class Size(NamedTuple):
    """The standard deviation of a component: the ``usual`` one, and the ``most`` that may be learnt, if any."""

    usual: float
    most: float = 0.0

    def times(self, factor: float) -> "Size":
        return Size(factor * self.usual, self.most)


class Trust(NamedTuple):
    """How far the lighting may be from what a source says. Angles are in radians."""

    direction: Size  # each lamp's own error
    shift: float  # of the place from which all were seen, in half-diagonals
    turn: float  # of all, about the camera's axis
    elevation: float  # of all, in the logarithm of the tangent
    tilt: float  # of all
    tilt_on_ground: float  # the same, where flat ground shows it
    stage: float  # the slope at which flat ground may lie under lamps that are known
    shear: float  # the plane that may be added to the relief, as a slope, by the bas-relief ambiguity
    distance: float  # of all, in one over the distance
    distances: Size  # each lamp's own error, as a share of that
    beam: Size  # the profile that all share
    aiming: float  # a factor on the doubt in where each beam points
    field: float  # each coefficient of each lamp's field, until more is learnt
    instrument: float  # a factor on the doubt in stray light, black levels, gamma and lamp width
    black: Size  # the level that all lamps share, over a bright pixel's light
    bends: float  # and one on that in the rest of the tone curve, which one albedo cannot tell from stray light
    strength: Size  # each lamp's own, in its logarithm
    gloss: Size  # a factor on the doubt in the gloss and its sharpness
    diffuse: Size  # and one on that in the diffuse law
    alike: float  # the correlation of the ground's finish with the object's
    shine: Size  # each lamp's own highlights, in their logarithm
    worth: float  # a factor on how many pixels count as independent, as a truer model errs less alike


class Doubts(NamedTuple):
    """The sizes that do not depend on the source of the lamps, but for the factors in its `Trust`."""

    fall_off: Size = Size(0.1, 1)  # the share of near lamps' fall-off that a phone's tone mapping takes away
    aim: Size = Size(0.15, 0.6)  # where each beam points
    target: float = 0.3  # the place at which they all point
    room: Size = Size(0.15, 3)  # the room's light
    rooms: Size = Size(0.1, 0.6)  # each photograph's own, as a share of that
    calibrated_room: Size = Size(0.005)  # its change since a calibration, which few lamps cannot tell from slopes
    stray: Size = Size(0.2, 0.5)  # the share of each lamp's light that reaches its shadows
    interreflection: float = 0.3
    blacks: Size = Size(0.001, 0.2)  # each photograph's own black level, over a bright pixel's light
    width: float = 0.1  # of the lamps
    gloss: float = 2.0  # in the logarithm of the object's
    ground_gloss: float = 0.5  # flat ground shows one normal, so with more freedom this would stand in for the beams
    slant: float = 0.15  # the two terms of the diffuse law
    retro: float = 0.06
    obliquity: float = 0.04  # of the camera's axis
    stretch: float = 0.5  # of the surface that was last fitted
    form: float = 0.2  # and of the polynomials that are added to it


DOUBTS = Doubts()


class LampSource(Enum):
    """Where the lamps come from."""

    DIRECTIONS = "a light file with directions"
    POSITIONS = "a light file with positions"
    SPHERE = "a shiny sphere in view"
    PHOTOGRAPHS = "the photographs alone"
    REFERENCE = "a reference of known shape"
    CALIBRATION = "a calibration"
    EXACT = "a light file that is taken as exact"


_FILE = Trust(
    direction=Size(0.012, 0.025),
    shift=0.6,
    turn=0.01,
    elevation=0.01,
    tilt=0.005,
    tilt_on_ground=0.05,
    stage=0,
    shear=0,
    distance=0.2,
    distances=Size(0.07, 0.3),
    beam=Size(0.1, 1),
    aiming=1,
    field=0.005,
    instrument=1,
    black=Size(0.003, 0.5),
    bends=1,
    strength=Size(0.1, 1),
    gloss=Size(1),
    diffuse=Size(1),
    alike=0,
    shine=Size(0.15, 0.6),
    worth=1,
)
_FIXED = _FILE._replace(
    direction=Size(0),
    shift=0,
    turn=0,
    elevation=0,
    tilt=0,
    tilt_on_ground=0,
    distance=0,
    distances=Size(0),
    beam=Size(0),
    aiming=0,
    field=0,
)
TRUST = {
    LampSource.DIRECTIONS: _FILE,
    LampSource.POSITIONS: _FILE._replace(
        direction=Size(0.004, 0.025),
        shift=0,
        elevation=0.003,
        tilt=0.002,
        tilt_on_ground=0.002,
        distance=0.004,
        distances=Size(0.02, 0.3),
        beam=Size(0.02, 1),
    ),
    LampSource.SPHERE: _FILE._replace(elevation=0.02, tilt=0.05),
    LampSource.PHOTOGRAPHS: _FILE._replace(direction=Size(0.15), turn=0.2, elevation=0, tilt=0.05, shear=0.2),
    LampSource.REFERENCE: _FIXED._replace(
        direction=Size(0.3),
        distance=0.3,
        distances=Size(0.2, 0.5),
        beam=Size(0.1, 1),
        field=0.05,
        black=Size(0.003),
        bends=0.05,
        alike=1,
        shine=Size(0),
        worth=16,
    ),
    LampSource.CALIBRATION: _FIXED._replace(
        stage=0.05,
        field=0.001,
        instrument=0,
        black=Size(0),
        bends=0,
        strength=Size(0.01, 1),
        gloss=Size(0.05, 1),
        diffuse=Size(0.05),
        alike=0.5,
        shine=Size(0),
        worth=10,
    ),
    LampSource.EXACT: _FIXED,
}
