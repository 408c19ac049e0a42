"""The document's long routines. Each reads the document, yields its slow part, and shows the answer."""

import time
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from math import ceil, prod, sqrt

import numpy as np

from ..capture.linear import block_mean
from ..capture.photographs import Photographs
from ..common.errors import InputError
from ..common.parallel import Progress, each
from ..formats.capture_toml import reframe
from ..pipeline.job import Job, Tell
from ..pipeline.memory import check_memory
from ..result.model import Result
from ..shadows.masks import Masks, Planes
from .document import Document
from .paint import unpainted
from .result_layers import ResultLayers, mean_colour
from .runner import Routine, named

# A preview has at most this many pixels. With smaller blocks than these it would save too little time.
PREVIEW_PIXELS = 64_000
LEAST_PREVIEW_BLOCK = 4


def find_shadows(document: Document) -> Routine:
    job, settings, edits, outline = document.job, document.settings, document.paint, document.outline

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
    began, block = time.monotonic(), ceil(sqrt(prod(document.draft.shape[1:]) / PREVIEW_PIXELS))
    if document.result_layers is None and LEAST_PREVIEW_BLOCK <= block <= min(document.draft.shape[1:]) // 16:
        yield from _preview(document, block)
    yield from _fit(document, warm=False)
    document.said.emit(f"Reconstructed in {time.monotonic() - began:.1f} s.")


def settle(document: Document) -> Routine:
    """Fit until nothing is provisional. Numbers are written to a file only after this."""
    while document.provisional:
        yield from reconstruct(document)


def follow(document: Document) -> Routine:
    """Nudge the last surface toward the newest strokes."""
    if document.result_layers is not None and document.has_masks and document.solved != document.revision:
        yield from _fit(document, warm=True)
        document.said.emit("The surface follows your edits.")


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
    old, camera, revision, ground = layers.result, document.draft.camera, document.revision, document.annotations.ground
    factor, report = camera.pixel_size / old.camera.pixel_size, deepcopy(old.report)
    camera = replace(camera, distance=old.camera.distance and old.camera.distance * factor)
    lights = replace(old.lights, vectors=old.lights.vectors * factor)
    mesh = old.mesh and old.mesh._replace(vertices=old.mesh.vertices * [1, 1, factor])
    if report["quality"].get("median_uncertainty"):
        report["quality"]["median_uncertainty"] *= factor

    def work(tell: Tell) -> ResultLayers:
        height, doubt = old.height * np.float32(factor), old.uncertainty * np.float32(factor)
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
    draft, ground, last = document.draft, document.annotations.ground, document.result_layers

    def layers_of(result: Result) -> ResultLayers:
        colour = last.surface.colour if last and last.block == 1 else None
        if result.colour is None and colour is None:
            with suppress(InputError):
                colour = mean_colour(draft.images, result.lights)
        return ResultLayers.of(result, ground, colour)

    return layers_of


def _fit(document: Document, warm: bool) -> Routine:
    job, settings, revision, layers_of = document.job, document.settings, document.revision, _layers_maker(document)
    edits, outline, before, own = document.paint, document.outline, document.labels.masks, document.own_masks

    def work(tell: Tell) -> tuple[ResultLayers, Masks]:
        tell("Following your edits" if warm else "Reconstructing", 0)
        check_memory(job.capture)
        result = job.reconstruct(settings, before if own or warm else None, edits, tell, warm=warm, outline=outline)
        return layers_of(result), before if own or warm else unpainted(result.masks, edits, before)

    layers, masks = yield work
    if not warm:
        document.solved = revision
        if document.labels.masks is before:
            document.set_masks(masks, own)
    document.surface_unsaved = True
    document.set_fit(layers)


def _preview(document: Document, block: int) -> Routine:
    """A fit of the photographs in blocks."""
    capture, settings, edits, outline = document.job.capture, document.settings, document.paint, document.outline
    masks = document.labels.masks if document.has_masks else None
    count, rows, columns = capture.images.shape

    def thinned(picture: np.ndarray) -> np.ndarray:
        return np.array(picture[block // 2 :: block, block // 2 :: block][: rows // block, : columns // block])

    def thinned_planes(planes: Planes) -> Planes:
        return Planes.of([thinned(plane) for plane in planes])

    def work(tell: Tell) -> ResultLayers:
        tell("Preview", 0)
        check_memory(capture)
        frames = each(lambda k: block_mean(capture.images[k], block), range(count), Progress(tell, "Preview", 0, 0.7))
        camera = reframe(capture.camera, (rows, columns), (0, 0, rows, columns), block)
        small = replace(capture, images=Photographs(frames.__getitem__, (count, *frames[0].shape)), camera=camera)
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
