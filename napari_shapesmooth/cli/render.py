"""``shapesmooth render``: photographs of a known surface."""

import warnings
from argparse import Namespace
from dataclasses import fields
from pathlib import Path

import numpy as np

from ..capture.linear import as_photographs
from ..common.errors import InputError, InputWarning
from ..common.parallel import Progress
from ..formats.capture_toml import CameraFile, resolve_camera
from ..formats.lengths import Length, parse_length
from ..formats.light_files import read_lights
from ..formats.pictures import open_picture, read_picture
from ..geometry.camera import Camera
from ..simulation.rendered_capture import write_rendering
from ..simulation.renderer import Scene
from .progress import progress_bar


def run(args: Namespace) -> None:
    picture = open_picture(args.height)
    height, camera = picture.read().astype(np.float32), _camera(args, picture.scale.size)
    if gaps := np.count_nonzero(~np.isfinite(height)):
        raise InputError(f"{args.height}: {gaps:,} of its heights are NaN or infinite; fill them in")
    matched = read_lights(args.lights, camera=camera)
    given = {option.name: getattr(args, option.name) for option in fields(Scene)[3:] if option.name in args}
    for name, value in given.items():
        if isinstance(value, str):
            given[name] = _material(Path(value), picture.shape)
        elif name == "lamp_radius" and not 0 <= value < 45:
            raise InputError(f"--softness must be from 0 to 45 degrees: {value:g}")
        elif name == "albedo" and value > 1:
            raise InputError(f"--albedo is a share, from 0 to 1: {value:g}")
        elif value < 0:
            raise InputError(f"--{name} is negative: {value:g}")
    try:
        scene = Scene(height, matched.lights, camera, **given)
        scene = scene.under(args.kind) if args.kind else scene
    except InputError as error:
        raise InputError(f"{args.height}: {error}") from error
    with progress_bar() as tell:
        progress = Progress(tell, "Rendering")
        write_rendering(args.out, scene, matched.names, bits=args.bits, overwrite=args.overwrite, progress=progress)
    print(f"Rendered {len(matched.names)} photographs of {height.shape[1]} x {height.shape[0]} pixels.")
    print(f"Wrote {args.out.absolute()}, with the true masks in {args.out / 'shadows'}")


def _camera(args: Namespace, embedded: Length | None) -> Camera:
    """The heights keep the TIFF's unit, if it has one, whatever unit --pixel-size is given in."""
    notes: list[str] = []
    asked = None if args.pixel_size is None else parse_length(args.pixel_size)
    distance = None if args.camera_distance is None else parse_length(args.camera_distance)
    unit = embedded.unit if embedded else ""
    camera, _ = resolve_camera(CameraFile(unit, distance=distance, path=args.height), asked, embedded, notes)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=1)
    return camera


def _material(path: Path, shape: tuple[int, int]) -> np.ndarray:
    """A picture as linear shares of the light."""
    pixels = read_picture(path)
    if pixels.shape[:2] != shape:
        raise InputError(f"{path}: has the shape {pixels.shape[:2]}, but the height has {shape}")
    return as_photographs(pixels[None], rgb=pixels.ndim == 3)[0]
