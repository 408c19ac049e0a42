"""The bench's long tasks, for its `Runner`. Each reads the bench, yields its slow part, and shows the answer."""

import time
from copy import deepcopy
from dataclasses import replace
from math import ceil, prod, sqrt

import numpy as np

from ..capture.cameras import reframe
from ..capture.linear import block_mean
from ..capture.model import Capture
from ..capture.photographs import Photographs
from ..memory import check_memory
from ..pipeline import Job, Tell
from ..result import measure
from ..result.model import Result
from ..settings import Settings
from ..shadows.masks import Masks, Planes
from ..work import Progress, each
from .bench import Bench
from .paint import unpainted, with_outline
from .runner import Task
from .scenery import Scenery, make_texture

# A preview has at most this many pixels. With smaller blocks than these it would save too little time.
PREVIEW_PIXELS = 64_000
LEAST_PREVIEW_BLOCK = 4


def find_shadows(bench: Bench) -> Task:
    job, settings, edits, outside = bench.job, bench.settings, bench.labels.edits, bench.outside

    def work(tell: Tell) -> Masks:
        tell("Finding shadows", 0)
        check_memory(job.capture)
        return job.find_shadows(settings, with_outline(edits, outside), tell)

    masks = yield work
    bench.revision += 1
    bench.set_masks(masks, own=False)
    bench.said.emit("Found the shadows, in blue. Move the slider under the picture to check them.")


def reconstruct(bench: Bench) -> Task:
    """The full fit. The first one of a large capture shows a quick preview before it."""
    began, block = time.monotonic(), ceil(sqrt(prod(bench.shoot.shape[1:]) / PREVIEW_PIXELS))
    if bench.scenery is None and LEAST_PREVIEW_BLOCK <= block <= min(bench.shoot.shape[1:]) // 16:
        yield from _preview(bench, block)
    yield from _fit(bench, warm=False)
    bench.said.emit(f"Reconstructed in {time.monotonic() - began:.1f} s.")


def follow(bench: Bench) -> Task:
    """Nudge the last surface toward the newest strokes."""
    if bench.scenery is not None and bench.has_masks and bench.solved != bench.revision:
        yield from _fit(bench, warm=True)
        bench.said.emit("The surface follows your edits.")


def relevel(bench: Bench) -> Task:
    if scenery := bench.scenery:
        ground = bench.ground
        bench.set_scenery((yield lambda tell: stage_set(scenery.result, ground, scenery.block)))


def rescale(bench: Bench, scenery: Scenery, solved: bool) -> Task:
    """Put back a surface at the shoot's new pixel size. That needs no fit under distant lamps and no perspective."""
    old, camera, revision = scenery.result, bench.shoot.camera, bench.revision
    factor = camera.pixel_size / old.camera.pixel_size
    report, capture = deepcopy(old.report), bench.job.capture
    mesh = old.mesh and old.mesh._replace(vertices=old.mesh.vertices * [1, 1, factor])
    if report["quality"].get("median_uncertainty"):
        report["quality"]["median_uncertainty"] *= factor

    def work(tell: Tell) -> tuple[Scenery, np.ndarray]:
        height, doubt = old.height * np.float32(factor), old.uncertainty * np.float32(factor)
        result = replace(old, height=height, uncertainty=doubt, camera=camera, report=report, mesh=mesh)
        return stage_set(result, None, scenery.block), make_texture(capture)

    scaled, bench.texture = yield work
    bench.solved = revision if solved else -1
    bench.set_scenery(scaled)


def stage_set(result: Result, ground: np.ndarray | None, block: int = 1) -> Scenery:
    """The scenery of a result, levelled by the `Bench.ground`."""
    height = result.height
    if ground is not None:
        height = measure.level(height, measure.inside(height.shape, ground / block) if len(ground) else None)
    return Scenery.of(result, height, block)


def _fit(bench: Bench, warm: bool) -> Task:
    job, settings, revision, ground, texture = bench.job, bench.settings, bench.revision, bench.ground, bench.texture
    paint, outside, before, own = bench.labels.edits, bench.outside, bench.labels.masks, bench.own_masks

    def work(tell: Tell) -> tuple[Scenery, Masks, np.ndarray]:
        tell("Following your edits" if warm else "Reconstructing", 0)
        check_memory(job.capture)
        edits = with_outline(paint, outside)
        result = job.reconstruct(settings, before if own or warm else None, edits, tell, warm=warm)
        masks = before if own or warm else unpainted(result.masks, edits, before)
        return stage_set(result, ground), masks, make_texture(job.capture) if texture is None else texture

    scenery, masks, bench.texture = yield work
    if not warm:
        bench.solved = revision
        if bench.labels.masks is before:
            bench.set_masks(masks, own)
    bench.set_scenery(scenery)


def _preview(bench: Bench, block: int) -> Task:
    capture, settings, paint, outside = bench.job.capture, bench.settings, bench.labels.edits, bench.outside
    masks = bench.labels.masks if bench.has_masks else None

    def work(tell: Tell) -> tuple[Scenery, np.ndarray]:
        tell("Preview", 0)
        check_memory(capture)
        return _quick_fit(capture, settings, masks, with_outline(paint, outside), block, tell)

    scenery, bench.texture = yield work
    bench.set_scenery(scenery)
    bench.texture = None
    bench.said.emit(f"This is a preview at 1/{block} of the size. The full detail follows.")


def _quick_fit(
    capture: Capture, settings: Settings, masks: Masks | None, edits: Planes | None, block: int, tell: Tell
) -> tuple[Scenery, np.ndarray]:
    count, rows, columns = capture.images.shape
    shape = (count, rows // block, columns // block)
    frames = each(lambda k: block_mean(capture.images[k], block), range(count), Progress(tell, "Preview", 0, 0.7))
    camera = reframe(capture.camera, (rows, columns), (0, 0, rows, columns), block)
    small = replace(capture, images=Photographs(frames.__getitem__, shape), camera=camera)

    def thinned(planes: Planes) -> Planes:
        middles = [
            np.array(plane[block // 2 :: block, block // 2 :: block][: shape[1], : shape[2]]) for plane in planes
        ]
        return Planes.of(middles)

    masks, edits = masks and Masks(thinned(masks.lit), thinned(masks.confidence)), edits and thinned(edits)
    result = Job(small).reconstruct(settings, masks, edits, lambda _, share: tell("Preview", 0.7 + 0.3 * share))
    return Scenery.of(result, result.height, block), make_texture(small)
