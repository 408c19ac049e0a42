"""The document's long routines. Each reads the document, yields its slow part, and shows the answer."""

import time
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from math import ceil, prod, sqrt

import numpy as np

from ..capture.photographs import Photographs
from ..common.errors import Cancelled, InputError
from ..formats.capture_toml import reframe
from ..pipeline.job import Job, Tell
from ..pipeline.memory import check_memory
from ..pipeline.strokes.follower import Followed
from ..result.model import Result
from ..shadows.masks import Masks, Planes
from .document import Document
from .paint import unpainted
from .result_layers import DRAWN, ResultLayers, mean_colour
from .runner import Routine, named

# A preview has at most this many pixels. With smaller blocks than these it would save too little time.
PREVIEW_PIXELS = 64_000
LEAST_PREVIEW_BLOCK = 4
# A stroke that is followed within this many seconds shows no progress bar, which would only flicker.
QUIET_STROKE = 0.5


def find_shadows(document: Document) -> Routine:
    job = document.job
    settings = document.settings
    edits = document.paint
    outline = document.outline

    def work(tell: Tell) -> Masks:
        tell("Finding shadows", 0)
        check_memory(job.capture)
        return job.find_shadows(settings, edits, tell, outline=outline)

    masks = yield work
    document.revision += 1
    document.show_registered(job.capture.images)
    document.set_masks(masks, own=False)
    document.said.emit("Found the shadows, in blue. Move the slider under the picture to check them.")


def reconstruct(document: Document) -> Routine:
    """The full fit. The first one of a large capture shows a quick preview before it."""
    began = time.monotonic()
    block = ceil(sqrt(prod(document.draft.shape[1:]) / PREVIEW_PIXELS))
    if document.result_layers is None and LEAST_PREVIEW_BLOCK <= block <= min(document.draft.shape[1:]) // 16:
        yield from _preview(document, block)
    yield from _fit(document)
    document.said.emit(f"Reconstructed in {time.monotonic() - began:.1f} s.")


def settle(document: Document) -> Routine:
    """Work until nothing is provisional or unfinished. Numbers are written to a file only after this."""
    while document.provisional or document.unfinished:
        if not (document.can_follow and document.job.holds_lighting(document.paint)):
            yield from reconstruct(document)
        elif document.provisional:
            yield from follow(document)
        else:
            yield from finish(document)


def follow(document: Document) -> Routine:
    """Update the surface round the newest strokes. If more than the paint has changed, that takes a full fit."""
    last = document.result_layers
    if last is None or not document.has_masks or document.solved == document.revision:
        return
    if not document.can_follow:
        yield from reconstruct(document)
        return
    job = document.job
    revision = document.revision
    edits = document.paint
    before = document.labels.masks
    ground = document.annotations.ground
    drawn = any(layer.visible for role, layer in document.layer_set.layers.items() if role in DRAWN)

    def work(tell: Tell) -> tuple[Followed, ResultLayers]:
        quiet_until = time.monotonic() + QUIET_STROKE
        followed = job.follow(edits, lambda stage, share: time.monotonic() < quiet_until or tell(stage, share))
        result = followed.result
        return followed, ResultLayers.of(result, ground, None) if drawn else last.with_heights(result, ground)

    followed, layers = yield work
    if not followed.provisional:
        document.solved = revision
    if document.labels.masks is before:
        document.set_masks(followed.masks, document.own_masks)
    document.surface_unsaved = True
    document.unfinished = True
    if drawn:
        document.set_surface(layers)
    else:
        document.set_heights(layers)
    document.said.emit("The surface follows your edits.")


def finish(document: Document) -> Routine:
    """After strokes, trace the boundaries, find the colour and draw every layer. A new stroke does not wait for it."""
    last = document.result_layers
    if last is None or not document.unfinished:
        return
    job = document.job if document.can_follow else None
    revision = document.revision
    ground = document.annotations.ground

    def work(tell: Tell) -> ResultLayers | None:
        def unless_painted(stage: str, share: float) -> None:
            tell(stage, share)
            if document.revision != revision:
                raise Cancelled

        with suppress(Cancelled):  # The runner knows if it was the user who cancelled.
            return ResultLayers.of(job.finish(last.result, unless_painted) if job else last.result, ground, None)
        return None

    if layers := (yield work):
        document.unfinished = job is None
        document.set_surface(layers)


def relevel(document: Document, ground: np.ndarray | str | None) -> Routine:
    """The choice and the surface change together, so that a Cancel cannot part them."""
    if layers := document.result_layers:
        levelled = yield lambda tell: ResultLayers.of(layers.result, ground, layers.surface.colour, layers.block)
        document.annotate(ground=ground)
        document.set_surface(levelled)
        document.said.emit(levelled.levelling)


def restore(document: Document, result: Result, revision: int) -> Routine:
    """Show a result that was opened, and which is that of this `revision`."""
    layers_of = _layers_maker(document)
    layers = yield named("Opening the result", lambda: layers_of(result))
    document.solved = revision
    document.set_fit(layers)


def rescale(document: Document, layers: ResultLayers, solved: bool, same_lamps: bool) -> Routine:
    """Put back a surface at the draft's new pixel size. That needs no fit if no other length was given.

    It was `solved` if it was not provisional, and has the `same_lamps` if no others were given since its fit.
    """
    old = layers.result
    camera = document.draft.camera
    revision = document.revision
    ground = document.annotations.ground
    factor = camera.pixel_size / old.camera.pixel_size
    report = deepcopy(old.report)
    camera = replace(camera, distance=old.camera.distance and old.camera.distance * factor)
    lights = replace(old.lights, vectors=old.lights.vectors * factor)
    mesh = old.mesh and old.mesh._replace(vertices=old.mesh.vertices * [1, 1, factor])
    if report["quality"].get("median_uncertainty"):
        report["quality"]["median_uncertainty"] *= factor

    def work(tell: Tell) -> ResultLayers:
        height = old.height * np.float32(factor)
        doubt = old.uncertainty * np.float32(factor)
        result = replace(old, height=height, uncertainty=doubt, camera=camera, lights=lights, report=report, mesh=mesh)
        return ResultLayers.of(result, ground, layers.surface.colour)

    scaled = yield work
    document.solved = revision if solved else -1
    if same_lamps:
        document.set_fit(scaled)
    else:
        document.set_surface(scaled)


def _layers_maker(document: Document) -> Callable[[Result], ResultLayers]:
    """What makes a result's layers off the window's thread. One without a colour gets the last, or the photographs'."""
    draft = document.draft
    ground = document.annotations.ground
    last = document.result_layers

    def layers_of(result: Result) -> ResultLayers:
        colour = last.surface.colour if last and last.block == 1 else None
        if result.colour is None and colour is None:
            with suppress(InputError):
                colour = mean_colour(draft.images, result.lights)
        return ResultLayers.of(result, ground, colour)

    return layers_of


def _fit(document: Document) -> Routine:
    job = document.job
    settings = document.settings
    revision = document.revision
    layers_of = _layers_maker(document)
    edits = document.paint
    outline = document.outline
    before = document.labels.masks
    own = document.own_masks

    def work(tell: Tell) -> tuple[ResultLayers, Masks]:
        tell("Reconstructing", 0)
        check_memory(job.capture)
        result = job.reconstruct(settings, before if own else None, edits, tell, outline=outline)
        return layers_of(result), before if own else unpainted(result.masks, edits, before)

    layers, masks = yield work
    document.solved = revision
    if document.labels.masks is before:
        document.set_masks(masks, own)
    document.surface_unsaved = True
    document.unfinished = False
    document.set_fit(layers)


def _preview(document: Document, block: int) -> Routine:
    """A fit of the photographs in blocks."""
    job = document.job
    capture = job.capture
    settings = document.settings
    edits = document.paint
    outline = document.outline
    masks = document.labels.masks if document.has_masks else None
    rows, columns = capture.shape

    def thinned(picture: np.ndarray) -> np.ndarray:
        return np.array(picture[block // 2 :: block, block // 2 :: block][: rows // block, : columns // block])

    def thinned_planes(planes: Planes) -> Planes:
        return Planes.of([thinned(plane) for plane in planes])

    def work(tell: Tell) -> ResultLayers:
        tell("Preview", 0)
        check_memory(capture)
        frames = job.in_blocks(block, lambda _, share: tell("Preview", 0.7 * share))
        camera = reframe(capture.camera, (rows, columns), (0, 0, rows, columns), block)
        small = replace(capture, images=Photographs.of(frames), camera=camera)
        result = Job(small).reconstruct(
            settings,
            masks and Masks(thinned_planes(masks.lit), thinned_planes(masks.confidence)),
            edits and thinned_planes(edits),
            lambda _, share: tell("Preview", 0.7 + 0.3 * share),
            outline=None if outline is None else thinned(outline),
        )
        return ResultLayers.of(result, None, None, block)

    with suppress(InputError):  # What is too small to fit here may do at full size, and the rest is refused there too.
        document.set_surface((yield work))
        document.said.emit(f"This is a preview at 1/{block} of the size. The full detail follows.")
