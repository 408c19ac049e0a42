"""RelightLab's domes (.dome) and projects (.relight), both JSON."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import InputError
from ..lengths import Length
from ..text import parse_number, read_text
from .rows import LightRows


def read_relight(path: Path) -> LightRows:
    text = read_text(path)
    try:
        content = json.loads(text)
        return _project(path, content) if "images" in content else _dome(path, content)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not valid JSON ({error.msg})") from error
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{path}: is not laid out as RelightLab writes it ({type(error).__name__}: {error})"
        ) from error


def _dome(path: Path, dome: dict[str, Any]) -> LightRows:
    """RelightLab keeps three lists, of which ``lightConfiguration`` names the one in use. The others may be zeros."""
    preferred = {"lights3d": ["positions3d"], "spherical": ["positionsSphere", "positions3d"]}
    for key in [*preferred.get(dome.get("lightConfiguration", ""), []), "directions", "positions3d", "positionsSphere"]:
        vectors = np.array([[_number(light[axis]) for axis in "xyz"] for light in dome.get(key) or []])
        if np.nan_to_num(vectors).any():
            near = key != "directions"
            return LightRows(path, vectors, near=near, unit="mm" if near else "")
    raise InputError(f"{path}: has no directions or positions3d; find the lights in RelightLab and save it again")


def _project(path: Path, project: dict[str, Any]) -> LightRows:
    dome = project.get("dome") or {}
    rows = _dome(path, dome)
    names = [str(image["filename"]) for image in project["images"]]
    used = [k for k, image in enumerate(project["images"]) if not image.get("skip")]
    if len(rows.vectors) not in (len(used), len(names)):
        raise InputError(f"{path}: has {len(rows.vectors)} lights for {len(used)} images")
    size = _number(project.get("pixelSize") or project.get("scale") or 0)
    if not size > 0 and project.get("width"):
        size = _number(dome.get("imageWidth")) / _number(project["width"])
    box, crop, notes = project.get("crop") or {}, None, []
    if box.get("angle"):
        notes.append(f"{path}: its crop is turned, and is not applied")
    elif box and box["width"] > 0 and box["height"] > 0:
        crop = int(box["top"]), int(box["left"]), int(box["height"]), int(box["width"])
    return replace(
        rows,
        vectors=rows.vectors if len(rows.vectors) == len(used) else rows.vectors[used],  # older projects list all
        names=tuple(names[k] for k in used),
        ignored=tuple(set(names) - {names[k] for k in used}),
        folder=path.parent / str(project.get("folder") or ".").replace("\\", "/"),
        pixel_size=Length(size, "mm") if 0 < size < np.inf else None,
        crop=crop,
        warnings=tuple(notes),
    )


def _number(value: Any) -> float:
    return parse_number(str(value))  # Qt writes NaN as null
