"""Masks and edits as PNG files, one for each photograph: grey for the light, and alpha for the confidence."""

import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from ..capture.folders import picture_files
from ..capture.linear import block_mean
from ..capture.model import Capture
from ..common.errors import InputError, InputWarning
from ..common.parallel import SILENT, Progress, each
from ..formats.mask_png import mask_stems, write_mask
from ..formats.names import folded, is_folder
from ..formats.pictures import open_pictures, read_picture
from ..shadows.masks import IGNORE, LIT, SHADOW, UNTOUCHED, Masks, Planes

# Where a folder has one stem with several extensions, the earlier wins.
EXTENSIONS = (".png", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg")
# The grey and the alpha that show each kind of paint.
PAINT = {UNTOUCHED: (0, 0), SHADOW: (0, 255), LIT: (255, 255), IGNORE: (128, 255)}


def write_masks(folder: str | PathLike[str], masks: Masks, names: Sequence[str], progress: Progress = SILENT) -> None:
    """Write ``<photograph's stem>.png`` for each mask."""
    stems = mask_stems(names)
    Path(folder).mkdir(parents=True, exist_ok=True)

    def write(k: int) -> None:
        write_mask(Path(folder, f"{stems[k]}.png"), masks.lit[k], masks.confidence[k])

    each(write, range(len(masks)), progress)


def write_edits(folder: Path, edits: Planes, names: Sequence[str]) -> None:
    """Write the photographs that were painted on: clear where untouched, else black, white or grey for "ignore"."""
    stems = mask_stems(names)
    greys, alphas = np.array([PAINT[paint] for paint in sorted(PAINT)], np.uint8).T
    folder.mkdir()

    def write(k: int) -> None:
        if (paint := edits[k]).any():
            write_mask(folder / f"{stems[k]}.png", greys[paint], alphas[paint])

    each(write, range(len(edits)))


def read_masks(folder: str | PathLike[str], capture: Capture, progress: Progress = SILENT) -> Masks:
    """Read a capture's shadow masks from a folder of pictures named after its photographs.

    Black is shadow and white is lit. Alpha is the confidence, and 0 has the pixel ignored.

    Parameters
    ----------
    folder : str or path-like
        The folder of masks, or a result folder.
    capture : Capture
        Gives the names and the shape. Masks of its photographs' full size are cropped and downscaled as it was.
    progress : callable, optional
        Called with the share that is done, from 0 to 1.

    Returns
    -------
    masks : Masks
        As an array it is (light, row, column) and True in shadow.

    Raises
    ------
    InputError
        If a photograph has no mask, or one of another size.

    Examples
    --------
    >>> from pathlib import Path
    >>> from PIL import Image
    >>> Path("masks").mkdir()
    >>> Image.fromarray(np.uint8([[0, 255, 255], [0, 0, 255]])).save("masks/east.png")
    >>> capture = Capture(np.ones((1, 2, 3)), Lights.from_angles([0], [20]), names=("east.jpg",))
    >>> read_masks("masks", capture)[0]
    array([[ True, False, False],
           [ True,  True, False]])
    """
    return load_masks(_within(folder, "shadows", capture), capture.names, capture.shape, capture, progress)


def read_edits(folder: str | PathLike[str], capture: Capture) -> Planes:
    """Read what was painted on a capture's masks, from a result folder or its ``edits``."""
    return load_edits(_within(folder, "edits", capture), capture.names, capture.shape)


def read_outline(path: str | PathLike[str], capture: Capture) -> np.ndarray:
    """Where a picture marks the object: by its opaque part if it has a clear one, else by its brighter part."""
    grey, alpha = _read(Path(path), capture.shape, capture)
    marked = alpha > 127 if (alpha <= 127).any() else grey > grey.max() / 2
    if not marked.any() or marked.all():
        raise InputError(
            f"{path}: marks {'everything' if marked.any() else 'nothing'}; paint the object white on black"
        )
    return marked


def load_masks(
    folder: Path,
    names: Sequence[str],
    shape: tuple[int, ...],
    capture: Capture | None = None,
    progress: Progress = SILENT,
) -> Masks:
    files, masks = _files(folder, names), Masks.blank((len(names), *shape))
    if missing := [k for k in range(len(names)) if k not in files]:
        others = f", nor for {len(missing) - 1} more" if missing[1:] else ""
        raise InputError(f"{folder}: no mask {mask_stems(names)[missing[0]]}.png for {names[missing[0]]}{others}")

    def read(k: int) -> int:
        masks.lit[k], masks.confidence[k] = grey, _ = _read(files[k], shape, capture)
        return int(grey.max())

    if max(each(read, range(len(names)), progress)) == 1:
        warnings.warn(f"{folder}: the masks hold only 0 and 1, so 1 is taken as lit", InputWarning, stacklevel=2)
        for k, grey in enumerate(masks.lit):
            masks.lit[k] = grey * np.uint8(255)
    return masks


def load_edits(folder: Path, names: Sequence[str], shape: tuple[int, ...]) -> Planes:
    files, edits = _files(folder, names), Planes((len(names), *shape), UNTOUCHED)
    paints = np.repeat(np.array([SHADOW, IGNORE, LIT], np.uint8), [64, 128, 64])

    def read(k: int) -> None:
        grey, alpha = _read(files[k], shape)
        edits[k] = np.where(alpha < 128, UNTOUCHED, paints[grey])

    each(read, files)
    return edits


def _within(folder: str | PathLike[str], name: str, capture: Capture) -> Path:
    """A result's own sub-folder, if the folder is a result. Never the photographs, which have the same names."""
    inner = Path(folder, name)
    found = inner if inner.is_dir() or Path(folder, "report.json").is_file() else Path(folder)
    if found.resolve() == capture.source:
        raise InputError(f"{found}: holds the photographs themselves; name a result, or its {name} folder")
    return found


def _files(folder: Path, names: Sequence[str]) -> dict[int, Path]:
    """The picture in the folder for each photograph that has one."""
    try:
        found = {folded(path.name): path for path in sorted(folder.iterdir())}
    except OSError as error:
        raise InputError(f"{folder}: cannot open this as a folder of masks ({error.strerror})") from error
    return {
        k: found[name]
        for k, stem in enumerate(mask_stems(names))
        for extension in reversed(EXTENSIONS)
        if (name := folded(stem + extension)) in found
    }


def _read(path: Path, shape: tuple[int, ...], capture: Capture | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The grey and the alpha of a file, as bytes of this shape."""
    pixels = np.atleast_3d(read_picture(path))
    channels = pixels.shape[2]
    colour = _bytes(pixels[..., : 3 if channels > 2 else 1])
    grey = colour[..., 0] if channels < 3 else ((colour.sum(-1, np.uint16) + 1) // 3).astype(np.uint8)
    alpha = _bytes(pixels[..., -1]) if channels in (2, 4) else np.full_like(grey, 255)
    if grey.shape != shape and capture is not None and _is_full_size(grey.shape, capture):
        grey, alpha = _framed(grey, capture), _framed(alpha, capture)
    if grey.shape != shape:
        raise InputError(
            f"{path}: the mask has {pixels.shape[0]} rows and {pixels.shape[1]} columns, "
            f"but the photographs have {shape[0]} and {shape[1]}"
        )
    return grey, alpha


def _bytes(values: np.ndarray) -> np.ndarray:
    """Values from 0 to 255, whatever depth they were stored at."""
    if values.dtype == np.uint8:
        return values
    brightest = np.nanmax(values)
    white = 65535 if brightest > 255 else 255 if brightest > 1 or values.dtype.kind in "iu" else 1
    return np.rint(np.nan_to_num(values * np.float32(255 / white)).clip(0, 255)).astype(np.uint8)


def _is_full_size(shape: tuple[int, ...], capture: Capture) -> bool:
    """Whether the photographs had this shape, upright or as stored, before any crop and downscale."""
    if capture.source is None:
        return False
    first = capture.source / capture.names[0]
    if not first.exists():
        first = picture_files(capture.source)[0] if is_folder(capture.source) else capture.source
    return sorted(shape) == sorted(open_pictures(first, capture.reading.axis)[0].shape)


def _framed(plane: np.ndarray, capture: Capture) -> np.ndarray:
    row, column, rows, columns = capture.reading.crop or (0, 0, *plane.shape)
    window = plane[row : row + rows, column : column + columns].astype(np.float32)
    return np.rint(block_mean(window, capture.reading.downscale)).astype(np.uint8)
