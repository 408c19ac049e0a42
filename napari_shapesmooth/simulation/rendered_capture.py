"""A simulated capture on disk, with its true masks."""

import json
from os import PathLike
from pathlib import Path

import imageio.v3 as iio
import numpy as np

from ..capture.linear import to_srgb
from ..common.errors import InputError
from ..common.parallel import SILENT, Progress, each
from ..formats.capture_toml import write_camera
from ..formats.light_files import write_lights
from ..formats.mask_png import mask_stems, write_mask
from ..formats.safe_writes import check_writable, contents, staged
from .renderer import Scene

# Lists what was written, and so marks a folder that may be replaced: real photographs never are.
MANIFEST = "rendered.json"


def write_rendering(
    path: str | PathLike[str],
    scene: Scene,
    names: tuple[str, ...],
    *,
    bits: int = 16,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> None:
    """Write PNG photographs (16 bits linear, or 8 bits sRGB), lights.csv, capture.toml and ``shadows/``."""
    files = [f"{stem}.png" for stem in mask_stems(names)]
    with staged(path, _earlier_files(path, overwrite)) as partial:
        (partial / "shadows").mkdir()

        def write(k: int) -> None:
            linear, lit = scene.photograph(k), np.rint(255 * scene.lit(k)).astype(np.uint8)
            pixels = np.rint((2**bits - 1) * (linear if bits == 16 else to_srgb(linear))).astype(f"uint{bits}")
            iio.imwrite(partial / files[k], pixels, plugin="pillow", compress_level=1)
            write_mask(partial / "shadows" / files[k], lit, np.full_like(lit, 255))

        each(write, range(len(files)), progress)
        write_lights(partial / "lights.csv", scene.noted_lights, files)
        write_camera(partial / "capture.toml", scene.camera)
        written = [MANIFEST, *(file.relative_to(partial).as_posix() for file in sorted(partial.rglob("*")))]
        (partial / MANIFEST).write_text(
            json.dumps({"files": written, "lights": scene.lights.vectors.tolist()}, indent=2) + "\n"
        )


def _earlier_files(path: str | PathLike[str], overwrite: bool) -> list[str]:
    if not contents(check_writable(path)):
        return []
    try:
        files = list(map(str, json.loads(Path(path, MANIFEST).read_bytes())["files"]))
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: holds files that were not rendered, so it is never replaced; name a new folder"
        ) from None
    if not overwrite:
        raise InputError(f"{path}: holds a rendering already; --overwrite replaces it")
    return files
