"""The one path from a Capture to a Result, for the library, the command line and the widgets."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..capture.align import register
from ..capture.linear import block_mean
from ..capture.model import Capture
from ..common.errors import InputError, InputWarning
from ..common.parallel import Progress, each, threads
from ..common.settings import Settings
from ..result.model import Result
from ..shading.stack import Stack
from ..shadows.masks import Masks, Planes
from ..shadows.threshold import threshold_masks
from .examination import EXAMINED_BY, FOR_SHADING, Examination, decode, examine
from .scale import HeightScale
from .strokes.follower import Followed, Follower
from .strokes.scratch import set_aside
from .surfacing import fit_surface, reported

Tell = Callable[[str, float], object]


def memory_needed(shape: tuple[int, ...]) -> int:
    """The bytes that a reconstruction of a (light, row, column) stack needs at its peak."""
    count, rows, columns = shape
    return 2**29 + rows * columns * (max(int(Stack.bytes_for(shape) * count + count / 4), 24) + 24 + 8 * threads())


class _Found(NamedTuple):
    """The last examination of the whole stack, and all that it depended on."""

    key: tuple
    examination: Examination


class _Solved(NamedTuple):
    """The last full solve, and all that it depended on but the paint."""

    key: tuple
    follower: Follower


class Job:
    """The work on one capture. It keeps what it last found and fitted, so that the next step does not start afresh.

    Every ``progress(stage, share done)`` is called often, on the calling thread, and may raise `Cancelled`.
    An `outline` is a boolean picture that is True on the object. Only an `editable` job can `follow` the brush, for
    which it keeps the shading in memory and the decoded photographs in a temporary file.
    """

    def __init__(self, capture: Capture, editable: bool = False) -> None:
        if not isinstance(capture, Capture):
            raise InputError(f"a Capture is needed, as read_capture gives, and not {type(capture).__name__}")
        if min(capture.shape) < 2 or not len(capture.images):
            raise InputError(f"{capture.source or 'the capture'}: a photograph needs at least 2 x 2 pixels")
        self.capture = capture
        self._editable = editable
        self._decoded: Stack | None = None
        self._found: _Found | None = None
        self._solved: _Solved | None = None

    def in_blocks(self, block: int, progress: Tell | None = None) -> np.ndarray:
        """The (light, row, column) means of the photographs' whole blocks, for a preview.

        A stack is kept, so that a full solve does not decode it again.
        """
        images = self.capture.images
        reading = Progress(progress, "Reading photographs")
        if len(images) < FOR_SHADING:
            return np.array(each(lambda k: block_mean(images[k], block), range(len(images)), reading))
        if self._decoded is None:
            self.capture, self._decoded = decode(self.capture, reading)
        rows, columns = self.capture.shape
        return self._decoded.coarser(block).photographs[:, : rows // block, : columns // block]

    def find_shadows(
        self,
        settings: Settings,
        edits: Planes | None = None,
        progress: Tell | None = None,
        outline: np.ndarray | None = None,
    ) -> Masks:
        """Find the shadows. The edits guide the search but are not in the answer: see `Masks.edited`."""
        self._check(settings, None, edits, outline)
        stretch = Progress(progress, "Finding shadows")
        masks = self._thresholded(settings, stretch) or self._find(settings, edits, outline, stretch).masks
        return masks.take(range(len(masks)))

    def reconstruct(
        self,
        settings: Settings,
        masks: Masks | None = None,
        edits: Planes | None = None,
        progress: Tell | None = None,
        outline: np.ndarray | None = None,
    ) -> Result:
        """Fit a surface to the masks, found if not given, under the edits."""
        self._check(settings, masks, edits, outline)
        self._solved = None  # Its memory is needed.
        stretch = Progress(progress, "Finding shadows")
        shaded = settings.shading and len(self.capture.images) >= FOR_SHADING
        known = masks or self._thresholded(settings, stretch.part(0, 0.05))
        resolved = {"segmentation": "given" if masks else "threshold" if known else "stack", "shading": shaded}
        if known:
            found = self._examine(settings, known, edits, outline, shaded, stretch.part(0.05, 0.7))
        else:
            found = self._find(settings, edits, outline, stretch.part(0, 0.7))
        painted = replace(found, masks=found.masks.edited(edits), shading=found.shading if shaded else None)
        fitted = fit_surface(painted, settings, resolved, stretch.part(0.7, 1))
        if self._editable:
            self._solved = _Solved(_solve_key(settings, masks, outline), Follower(fitted, found.masks, edits))
        return replace(reported(fitted), edits=edits)

    def can_follow(self, settings: Settings, masks: Masks | None = None, outline: np.ndarray | None = None) -> bool:
        """Whether the last full solve was of these, so that only the paint can differ."""
        return self._solved is not None and self._solved.key == _solve_key(settings, masks, outline)

    def holds_lighting(self, edits: Planes | None) -> bool:
        """Whether a full solve under this paint would fit the very lighting that the last one did."""
        assert self._solved is not None
        return self._solved.follower.holds_lighting(edits)

    def follow(self, edits: Planes | None, progress: Tell | None = None) -> Followed:
        """The last full solve under other paint. Only what the strokes touch is worked out again."""
        assert self._solved is not None
        self._found = None  # Its shading is about to change.
        return self._solved.follower.follow(edits, Progress(progress, "Following your edits"))

    def finish(self, result: Result, progress: Tell | None = None) -> Result:
        """A result of `follow` with its own boundaries and colour. Its heights stay as they are."""
        assert self._solved is not None
        return self._solved.follower.finish(result, Progress(progress))

    def _check(self, settings: Settings, masks: Masks | None, edits: Planes | None, outline: np.ndarray | None) -> None:
        shape = self.capture.images.shape
        where = self.capture.source or "the capture"
        for name, planes in (("masks", masks), ("edits", edits)):
            if planes is not None and planes.shape != shape:
                raise InputError(f"{where}: the {name} have the shape {planes.shape}, and the photographs {shape}")
        if outline is not None and (outline.shape != shape[1:] or outline.dtype != bool or not outline.any()):
            raise InputError(
                f"{where}: the outline must be a boolean picture of the shape {shape[1:]}, True on the object"
            )
        if not settings.shadows and shape[0] < FOR_SHADING:
            raise InputError(f"{where}: shading alone needs {FOR_SHADING} photographs, and there are {shape[0]}")
        HeightScale.check(settings, self.capture)

    def _thresholded(self, settings: Settings, progress: Progress) -> Masks | None:
        """The masks from a threshold, if that is the way to find them."""
        few = len(self.capture.images) < FOR_SHADING
        if few or settings.segmentation == "threshold" or settings.threshold is not None:
            self.capture = self.capture if few else register(self.capture, None, progress.part(0, 0))
            return threshold_masks(self.capture.images, settings.threshold, settings.despeckle, progress)
        return None

    def _find(
        self, settings: Settings, edits: Planes | None, outline: np.ndarray | None, progress: Progress
    ) -> Examination:
        """The masks and the shading from the whole stack."""
        key = (*(getattr(settings, name) for name in EXAMINED_BY), edits and edits.key, _key(outline))
        if self._found is None or self._found.key != key:
            self._found = _Found(key, self._examine(settings, None, edits, outline, True, progress))
        return self._found.examination

    def _examine(
        self,
        settings: Settings,
        given: Masks | None,
        edits: Planes | None,
        outline: np.ndarray | None,
        shaded: bool,
        progress: Progress,
    ) -> Examination:
        """Examine the photographs, and keep them in register for the next time."""
        self._found = None  # The memory of both is needed.
        self._solved = None
        found = examine(self.capture, settings, given, edits, outline, shaded, progress, self._decoded)
        self.capture = found.capture
        stack = found.stack or self._decoded
        self._decoded = set_aside(stack) if stack and self._editable else None
        return replace(found, stack=found.stack and self._decoded)


def _solve_key(settings: Settings, masks: Masks | None, outline: np.ndarray | None) -> tuple:
    return settings, masks and (masks.lit.key, masks.confidence.key), _key(outline)


def _key(outline: np.ndarray | None) -> bytes | None:
    return None if outline is None else bytes(Planes.pack(outline))


def find_shadows(capture: Capture, *, progress: Tell | None = None, outline: Any = None, **settings: Any) -> Masks:
    """Find where each photograph is in shadow.

    From three photographs up, each pixel is compared with what its own material would show if lit, so dark paint is
    not taken for shadow. With fewer, each histogram is cut at a threshold.

    Parameters
    ----------
    capture : Capture
        If it has no lights, they are found.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.
    outline : (row, column) bool array, optional
        True on the object, as for `reconstruct`.
    **settings
        ``segmentation``, ``threshold``, ``despeckle``, ``lamps``, ``linearize`` and ``screening``, as for
        `reconstruct`.

    Returns
    -------
    masks : Masks
        As an array it is (light, row, column) and True in shadow.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_shapesmooth import Capture, Lights, find_shadows
    >>> photograph = np.full((1, 20, 30), 0.5)
    >>> photograph[0, 5:15, 10:18] = 0.02
    >>> int(np.sum(find_shadows(Capture(photograph, Lights.from_angles(180, 20)))))
    80
    """
    marked = None if outline is None else np.asarray(outline)
    return Job(capture).find_shadows(Settings(**settings), progress=progress, outline=marked)


def reconstruct(
    capture: Capture, masks: Any = None, *, progress: Tell | None = None, outline: Any = None, **settings: Any
) -> Result:
    """Measure the surface, and fit the lamps with it.

    Parameters
    ----------
    capture : Capture
        Its lights are a start, good to a few degrees. Without any, they are found from a shiny sphere, or else from
        the photographs alone.
    masks : Masks or (light, row, column) bool array, optional
        True in shadow. Given ones are used as they are; by default they are found.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.
    outline : (row, column) bool array, optional
        True on the object. The rest is taken as the ground if it is flat, and else is not measured.
    **settings
        The options of ``shapesmooth reconstruct``: ``method`` ('dense', 'spline' or 'triogram'), ``smoothing``,
        ``shading``, ``shadows``, ``lamps`` ('fit' or 'given'), ``known_height`` (such as '1.75mm'),
        ``known_elevation`` (degrees), ``segmentation``, ``threshold``, ``despeckle``, ``lines``, ``sampling``,
        ``linearize`` and ``screening``.

    Returns
    -------
    result : Result
        ``height`` and ``uncertainty`` are (row, column) float32 pictures in the camera's unit. Height grows toward
        the camera and has a median of 0. ``lights`` are the lamps as fitted, with x right and y up in the picture.

    Warns
    -----
    InputWarning
        For whatever the photographs could not settle. The same messages are in ``result.report["warnings"]``.

    References
    ----------
    M. Hatzitheodorou, T. Jackowski and A. Papageorgiou, on shape from shadows by smoothing splines, 1989.

    Examples
    --------
    A block 6 pixels high, under lamps at 45 degrees on four sides:

    >>> import numpy as np
    >>> from napari_shapesmooth import Capture, Lights, reconstruct
    >>> shadow = np.zeros((40, 40), bool)
    >>> shadow[14:26, 8:14] = True
    >>> masks = np.array([np.rot90(shadow, k) for k in range(4)])
    >>> capture = Capture(np.where(masks, 0.02, 0.5), Lights.from_angles([0, 90, 180, 270], 45))
    >>> height = reconstruct(capture, masks, shading=False, lamps="given").height
    >>> round(float(height[20, 20] - height[2, 2]))
    6
    """
    given = None if masks is None else Masks.of(masks)
    marked = None if outline is None else np.asarray(outline)
    result = Job(capture).reconstruct(Settings(**settings), given, progress=progress, outline=marked)
    for message in result.report["warnings"][len(capture.warnings) :]:
        warnings.warn(message, InputWarning, stacklevel=2)
    return result
