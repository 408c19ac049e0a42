"""Pictures that lie among the photographs and are none: our own output, and the odd one of another size."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path

from ..common.errors import InputError
from ..formats.names import listed, presumed_photographs
from ..formats.pictures import Picture, open_pictures

FEWEST = 3  # photographs make a capture; fewer, beside a film or a stack, show the label or the ruler
ALIKE_PER_ODD = 4  # a picture is the odd one only among at least so many alike
Opened = dict[Path, list[Picture]]


def headers(files: Sequence[Path], axis: str | None = None) -> Opened:
    """The pages of each presumed photograph. One that cannot be opened is refused when it is used."""
    opened = {}
    for k in presumed_photographs([file.name for file in files]):
        with suppress(InputError):
            opened[files[k]] = open_pictures(files[k], axis)
    return opened


def are_few(files: Sequence[Path]) -> bool:
    """Whether these files hold too few photographs to be the capture of a folder that has something else to offer."""
    if len(files) > 4 * FEWEST:
        return False
    opened = headers(files)
    count = sum(len(pages) for pages in opened.values() if not pages[0].ours)
    return count + len(presumed_photographs([file.name for file in files])) - len(opened) < FEWEST


def without_strays(
    files: Sequence[Path], opened: Opened, is_wanted: Callable[[Path], bool], notes: list[str]
) -> list[Path]:
    """The files without the strays, but for those that a light file wants. Our own go without a word."""
    ours = {file for file, pages in opened.items() if pages[0].ours}
    ours = set() if len(ours) == len(opened) else {file for file in ours if not is_wanted(file)}
    others = {file: pages for file, pages in opened.items() if file not in ours}
    odd = [file for file in _odd(others) if not is_wanted(file)]
    if odd:
        names = listed([file.name for file in odd])
        notes.append(f"{odd[0].parent}: {names} is unlike the photographs in size or kind, and is left out")
    return [file for file in files if file not in ours and file not in odd]


def _odd(opened: Opened) -> Collection[Path]:
    stacks = [file for file, pages in opened.items() if len(pages) >= FEWEST]
    if len(stacks) == 1 and len(opened) <= FEWEST:
        return [file for file in opened if file not in stacks]
    kinds = {file: _kind(pages) for file, pages in opened.items()}
    usual = Counter(kinds.values()).most_common(1)[0][0] if kinds else None
    odd = [file for file, kind in kinds.items() if kind != usual]
    return odd if ALIKE_PER_ODD * len(odd) <= len(kinds) - len(odd) else ()


def _kind(pages: list[Picture]) -> tuple:
    """A photograph may be stored on its side. Floats among integers are heights."""
    return *sorted(pages[0].shape), pages[0].dtype.kind == "f", len(pages) > 1
