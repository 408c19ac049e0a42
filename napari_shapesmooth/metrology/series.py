"""Many heights measured alike, into one table and one report."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.measure import measure_profile
from ..common.errors import InputError, InputWarning
from ..common.parallel import Progress
from . import DEFAULT_FORM
from .any_height import Source, name_of, read_height
from .output import (
    PARAMETERS,
    PDF,
    PROFILES,
    Lines,
    Row,
    all_or_none,
    along_profiles,
    check_folder,
    profile_rows,
    remarks,
    texture_row,
    write_rows,
)
from .texture import Texture, texture_of


def measure_all(
    heights: Iterable[Source],
    out: str | PathLike[str],
    *,
    form: str = DEFAULT_FORM,
    s_filter: str | float | None = None,
    l_filter: str | float | None = None,
    region: Sequence[int] | None = None,
    profiles: Sequence[ArrayLike] = (),
    pixel_size: str | float | None = None,
    height_unit: str | None = None,
    scale_uncertainty: float | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: Callable[[str, float], object] | None = None,
) -> list[Row]:
    """Measure any number of heights, and write ``parameters.csv`` and ``report.pdf``, as ``shapesmooth measure`` does.

    A bad input does not stop the others: its row has the cause under ``"error"``. If all are bad, nothing is written.

    Parameters
    ----------
    heights : iterable
        Each is anything that `read_height` takes or gives.
    out : str or path-like
        The folder to write in.
    form, s_filter, l_filter : optional
        As for `measure`.
    region : four ints, optional
        Measure only the box between two pixels: row, column, row, column.
    profiles : sequence of (n, 2) arrays, optional
        Lines, as rows and columns, whose parameters go to ``profiles.csv``.
    pixel_size, height_unit, scale_uncertainty : optional
        As for `read_height`.
    report : bool, optional
        Write the PDF, which has a page for each height.
    overwrite : bool, optional
        Replace those files, if they are there.
    progress : callable, optional
        ``progress(stage, share done)`` is called often, and may raise `Cancelled` to stop.

    Returns
    -------
    rows : list of dict
        The table's rows, by its headings. Lengths are in the unit of the first height that has one.

    Examples
    --------
    >>> chequer = np.indices((40, 40)).sum(axis=0) % 2 * 6.0
    >>> rows = measure_all([chequer, "lost.tif"], "measured", form="none", pixel_size="2um", report=False)
    >>> rows[0]["Sa (um)"], rows[1]["error"]
    (3.0, 'lost.tif: no such file or folder')
    """
    sources = [heights] if isinstance(heights, str | PathLike) else list(heights)
    folder = Path(out)
    names = [PARAMETERS, *[PROFILES] * bool(len(profiles)), *[PDF] * report]
    check_folder(folder, names, overwrite)

    def measured(source: Source, name: str, stretch: Progress) -> tuple[Texture, Lines, list[str]]:
        """The texture, the parameters of its lines, and all warnings."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            surface = read_height(source, pixel_size, height_unit=height_unit, scale_uncertainty=scale_uncertainty)
        texture = texture_of(surface, name, form, s_filter, l_filter, _box(region, surface.shape), stretch)
        doubts = [str(warning.message).removeprefix(f"{name_of(source)}: ") for warning in caught]
        taken = {str(number): measure_profile(surface, line) for number, line in enumerate(profiles, 1)}
        lines, line_doubts = along_profiles(texture, taken)
        return texture, lines, [*doubts, *texture.warnings, *line_doubts]

    rows: list[Row] = []
    line_rows: list[Row] = []
    unit = "px"
    paths: dict[str, Path] = {}
    with ExitStack() as files:
        for k, source in enumerate(sources):
            name = name_of(source, f"height {k + 1}")
            stretch = Progress(progress).part(k / len(sources), (k + 1) / len(sources))
            try:
                texture, lines, doubts = measured(source, name, stretch)
            except (InputError, MemoryError) as error:
                cause = str(error) if isinstance(error, InputError) else f"{name}: is too large for the memory"
                rows.append({"input": name} | remarks(error=cause))
                continue
            unit = texture.surface.camera.unit if unit == "px" else unit
            rows.append(texture_row(texture, unit, doubts))
            line_rows += profile_rows(name, lines, unit)
            for doubt in doubts:
                warnings.warn(f"{name}: {doubt}", InputWarning, stacklevel=2)
            if not paths:
                paths = files.enter_context(all_or_none(folder, names))
                if report:
                    from .pdf import pdf_file, texture_page

                    add_page = files.enter_context(pdf_file(paths[PDF]))
            if report:
                add_page(texture_page(texture, doubts, lines))
            del texture  # before the next is read
        if paths:
            write_rows(paths[PARAMETERS], rows)
        if PROFILES in paths:
            write_rows(paths[PROFILES], line_rows or [{"input": "", "profile": ""}])
    return rows


def _box(corners: Sequence[int] | None, shape: tuple[int, ...]) -> np.ndarray | None:
    if corners is None:
        return None
    (top, left), (bottom, right) = np.sort(np.reshape(corners, (2, 2)), axis=0)
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return ((rows >= top) & (rows <= bottom)) & ((columns >= left) & (columns <= right))
