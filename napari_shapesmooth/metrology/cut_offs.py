"""The cut-offs of the S and L filters, and whether a surface can support them."""

from typing import NamedTuple

from ..common.errors import InputError
from ..formats.lengths import parse_length
from ..geometry.camera import Camera
from .gaussian import NYQUIST

# A cut-off needs this many pixels, as ISO 25178-3 asks of optical instruments.
FEWEST_PIXELS = 3
# With fewer cut-offs than this across the field, the filter is all edge.
FEWEST_CUT_OFFS = 2


class CutOffs(NamedTuple):
    """In the surface's unit. The S filter takes off shorter waves, and the L filter longer ones. None is no filter."""

    s_filter: float | None = None
    l_filter: float | None = None

    @classmethod
    def parse(cls, s_filter: str | float | None, l_filter: str | float | None, camera: Camera) -> "CutOffs":
        """From lengths such as ``0.8mm`` or ``40px``. A bare number is in the camera's unit."""

        def length(given: str | float | None, letter: str) -> float | None:
            if given is None:
                return None
            try:
                parsed = parse_length(given)
                return parsed.value * camera.pixel_size if parsed.unit == "px" else parsed.to(camera.unit)
            except InputError as error:
                raise InputError(f"the {letter} filter: {error}") from error

        short = length(s_filter, "S")
        long = length(l_filter, "L")
        if short and long and short >= long:
            raise InputError(f"the S filter ({s_filter}) must be shorter than the L filter ({l_filter})")
        return cls(short, long)

    def doubts(self, pixel_size: float, field: float, unit: str) -> list[str]:
        """A warning for each cut-off that pixels of this size, or a field this wide, cannot support."""
        if self.l_filter and self.l_filter < NYQUIST * pixel_size:
            raise InputError(
                f"the L filter of {self.l_filter:.4g} {unit} is under {NYQUIST} pixels of {pixel_size:.4g} {unit}, "
                "so it leaves no roughness"
            )
        doubts = []
        for letter, cut_off in zip("SL", self, strict=True):
            if cut_off is None:
                continue
            subject = f"the {letter} filter's cut-off of {cut_off:.4g} {unit}"
            if cut_off < FEWEST_PIXELS * pixel_size * (1 - 1e-6):
                outcome = "it does nothing" if cut_off < NYQUIST * pixel_size else "finer texture is missed"
                doubts.append(f"{subject} is under {FEWEST_PIXELS} pixels of {pixel_size:.4g} {unit}, so {outcome}")
            elif cut_off > field / FEWEST_CUT_OFFS:
                doubts.append(f"{subject} is over half of the field of {field:.4g} {unit}, so longer waves are missed")
        return doubts
