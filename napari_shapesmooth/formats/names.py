"""The names of photographs: their order, their kinds, and how messages list them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path, PurePosixPath

RAW_SUFFIXES = (".nef", ".nrw", ".cr2", ".cr3", ".dng", ".arw", ".orf", ".raf", ".rw2", ".pef", ".srw", ".3fr", ".iiq")
HEIC_SUFFIXES = (".heic", ".heif", ".hif")
TIFF_SUFFIXES = (".tif", ".tiff", ".btf")
MICROSCOPE_SUFFIXES = (".czi", ".nd2", ".lif", ".mrc", ".mrcs", ".dm3", ".dm4", ".zarr")
JPEG_SUFFIXES = (".jpg", ".jpeg", ".jpe", ".jfif")
PLAIN_SUFFIXES = (*TIFF_SUFFIXES, ".png", ".bmp", *JPEG_SUFFIXES)
PICTURE_SUFFIXES = (*PLAIN_SUFFIXES, *HEIC_SUFFIXES, *RAW_SUFFIXES, *MICROSCOPE_SUFFIXES)
FILM_SUFFIXES = (".mp4", ".mov", ".m4v")
READ_FORMATS = (
    "the formats that are read are JPEG, PNG, TIFF, BMP, HEIC, camera raw, MP4, MOV, CZI, ND2, LIF, MRC, DM3, DM4 "
    "and OME-Zarr"
)
COMPANIONS = re.compile(r"(dark|flat)([ _-]?(frame|field))?|mask|height|normals?(_gt)?")


def base_name(name: str) -> str:
    """The last part of a path from any system."""
    return re.split(r"[\\/]", name)[-1]


def is_picture(name: str) -> bool:
    return name.lower().endswith(PICTURE_SUFFIXES)


def is_film(name: str) -> bool:
    return name.lower().endswith(FILM_SUFFIXES)


def is_lossy(name: str) -> bool:
    """Whether a file is of a kind that cameras and phones make for the eye."""
    return name.lower().endswith((*JPEG_SUFFIXES, *HEIC_SUFFIXES, *FILM_SUFFIXES))


def is_heic(name: str) -> bool:
    return name.lower().endswith(HEIC_SUFFIXES)


def is_microscopes(name: str) -> bool:
    return name.lower().endswith(MICROSCOPE_SUFFIXES)


def is_left_to_bioio(name: str) -> bool:
    """Whether this has an extension that we do not know, and bioio is there to try it."""
    return bool(PurePosixPath(name).suffix) and not (is_picture(name) or is_film(name)) and bool(find_spec("bioio"))


def is_zarr(path: Path) -> bool:
    return path.suffix.lower() == ".zarr" and path.is_dir()


def is_folder(path: Path) -> bool:
    """A Zarr store is a directory too, but it counts as one file."""
    return path.is_dir() and not is_zarr(path)


def is_original(name: str) -> bool:
    """Whether this is what a camera keeps beside its JPEG, or what is converted to one."""
    return is_raw(name) or is_heic(name) or is_microscopes(name)


def is_raw(name: str) -> bool:
    return name.lower().endswith(RAW_SUFFIXES)


def folded(name: str) -> str:
    """A base name without the differences of case, spacing and Unicode form that copying brings."""
    return " ".join(unicodedata.normalize("NFKC", base_name(name)).casefold().split())


def stem(name: str) -> str:
    """The folded name without a picture's extension."""
    return folded(name).rpartition(".")[0] if is_picture(name) else folded(name)


def natural(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts img2 before img10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d{1,30})", stem(name)))], name


def in_counted_order(names: Sequence[str]) -> list[int]:
    """The natural order, but with 0001 after 9999 if the numbers lie at both ends of a camera's counter."""
    digits = [re.findall(r"(?<!\d)\d{4,5}(?!\d)", stem(name)) for name in names]
    counts = [(int(found[-1]) + 5000) % 10000 - 5000 for found in digits if found]
    rolled = len(counts) == len(names) > 1 and min(counts) < 0 < max(counts) <= min(counts) + 2 * len(names) + 100
    return sorted(range(len(names)), key=lambda k: (counts[k] if rolled else 0, natural(names[k])))


def presumed_photographs(names: Sequence[str]) -> list[int]:
    """Which files to take as photographs when no light file names them.

    Not ``dark.png``, ``flat.tif`` and the like, nor a raw or HEIC file that has a developed twin.
    """
    developed = {stem(name) for name in names if not is_original(name)}
    return [
        k
        for k, name in enumerate(names)
        if len(names) == 1 or not (COMPANIONS.fullmatch(stem(name)) or (is_original(name) and stem(name) in developed))
    ]


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Names whose stems differ even where case is ignored: a.png and a.jpg become a-png.png and a-jpg.jpg."""
    counts = Counter(map(stem, names))
    taken = set(counts)
    result = []
    for name in names:
        if counts[stem(name)] > 1:
            suffix = PurePosixPath(name).suffix
            while stem(name) in taken:
                name = f"{name.removesuffix(suffix)}-{suffix[1:]}{suffix}"
            taken.add(stem(name))
        result.append(name)
    return tuple(result)


def listed(items: Sequence[object], most: int = 5) -> str:
    """The first few of a list, for a message."""
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most} more" if len(items) > most else "")
