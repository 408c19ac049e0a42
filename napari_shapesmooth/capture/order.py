"""Where names do not settle which lamp lit which photograph: the orders that are likely, and which of them fits."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..common.parallel import each
from ..formats.light_files import LightRows, MatchedLights, match, match_in_order, photographs_for
from ..formats.names import folded, in_counted_order
from ..formats.pictures import Picture

FEWEST = 6  # photographs; any order fits fewer
CLEARLY = 0.7  # of the likeliest order's misfit, below which another is taken
SIDE = 128  # pixels along the longer side of the pictures that are compared


def match_files(rows: LightRows, names: Sequence[str], picture: Callable[[int], Picture]) -> MatchedLights:
    """`match`, with any guess checked against the times, the camera's counter, and the photographs themselves."""
    first, files = match(rows, names), photographs_for(rows, names)
    if not first.guessed:
        return first
    ordered = [match_in_order(rows, names, *order) for order in _orders(files, names, picture)]
    distinct: dict[tuple, MatchedLights] = {}
    named = match(rows, names, prefer_order=False)
    for option in [first, *ordered] if first.by_name else [*ordered, *[named] * named.by_name]:
        distinct.setdefault((option.indices, option.row_indices), option)
    likeliest, *others = options = list(distinct.values())
    if not others or len(files) < FEWEST or len({picture(k).shape for k in files}) > 1:
        return likeliest
    pictures = each(lambda k: _small(picture(k)), files)
    shading = dict(zip(files, _shading(np.array(pictures)), strict=True))
    misfits = [_misfit(option, shading) for option in options]
    best = int(np.argmin(misfits))
    if misfits[best] >= CLEARLY * misfits[0]:
        return likeliest
    how = (
        "by name, and not in order"
        if options[best].by_name
        else "in that order, and not as their names or times suggest"
    )
    return options[best].noting(f"the photographs fit the lamps {how}")


def _orders(files: list[int], names: Sequence[str], picture: Callable[[int], Picture]) -> Iterator[tuple[list, str]]:
    """Orders in which a dome may have lit the ``files``, which are in natural order. The likeliest comes first."""
    counted = [files[k] for k in in_counted_order([names[k] for k in files])]
    times = {k: picture(k).taken for k in files}
    if all(times.values()) and (timed := sorted(counted, key=lambda k: times[k] or ())) != files:
        yield timed, "in the order in which they were taken, by their times"
    if counted != files and not (all(times.values()) and len(set(times.values())) > 1):
        yield counted, "in the order of a counter that rolled over"
    yield files, "in natural order"
    yield sorted(files, key=lambda k: folded(names[k])), "in alphabetical order"


def _small(picture: Picture) -> np.ndarray:
    step = 1 + max(picture.shape) // SIDE
    pixels = np.atleast_3d(picture.read()[::step, ::step])
    return np.nan_to_num(pixels[..., min(1, (pixels.shape[2] - 1) // 2)].astype(np.float32)).clip(0).ravel()


def _shading(pictures: np.ndarray) -> np.ndarray:
    """Each picture without its exposure and the paint, at unit length: about the slope along its lamp's azimuth."""
    pictures = pictures / (pictures.mean(axis=1, keepdims=True) + 1e-9)
    pictures = pictures / (pictures.mean(axis=0) + 0.05)
    pictures -= pictures.mean(axis=1, keepdims=True)
    return pictures / (np.linalg.norm(pictures, axis=1, keepdims=True) + 1e-9)


def _misfit(option: MatchedLights, shading: dict[int, np.ndarray]) -> float:
    """The variance that is left when each pixel is fitted as a plane in the lamps' x and y."""
    known = [place for place, k in enumerate(option.indices) if k in shading]
    if len(known) < FEWEST:
        return np.inf
    values = np.array([shading[option.indices[place]] for place in known])
    design = np.column_stack([option.lights.directions[known, :2], np.ones(len(known))])
    return float(np.square(values - design @ np.linalg.pinv(design) @ values).sum() / (len(known) - 3))
