"""Which pages of a TIFF are the data, where it also holds previews, masks, or copies for display."""

from collections import Counter
from typing import Any

from tifffile import PHOTOMETRIC

FEWEST_IN_STACK = 3  # pages alike; fewer may be previews
THUMBNAIL = 160  # pixels; a page that is no wider is not a photograph beside a larger one


def data_pages(pages: list[Any]) -> list[Any]:
    """Cameras and microscopes add such pages before or after the data, and often do not mark them."""
    pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
    widest = max(page.imagewidth for page in pages)
    large = [page for page in pages if 2 * page.imagewidth > widest + 1]
    sizes = Counter(page.imagewidth for page in pages)
    width, count = sizes.most_common(1)[0]
    if len(large) == 1 and count >= FEWEST_IN_STACK:  # a stack, with one overview
        return [page for page in pages if page.imagewidth == width]
    large = large or pages
    forms = Counter(map(_form, large))
    if len(forms) > 1 and len(set(forms.values())) == 1:  # each picture is there in each form
        return [page for page in large if _form(page) == max(forms)]
    return large


def versions_of(data: Any, pages: list[Any]) -> list[Any]:
    """The data and then the other pages that could be. Only their content can tell a copy, a height or an overview."""
    size = data.imagelength, data.imagewidth
    others = [page for page in pages if (page.imagelength, page.imagewidth) == size and page is not data]
    if not others:
        others = [page for page in pages if THUMBNAIL < page.imagewidth < data.imagewidth][:1]
    return [data, *(page for page in others if not (page.is_reduced or page.is_mask or page.bitspersample == 1))]


def _form(page: Any) -> tuple[int, bool, bool]:
    """The greatest is the data: the deepest, and else plain grey, which a copy with coloured marks is not."""
    return page.bitspersample, page.photometric != PHOTOMETRIC.PALETTE, page.samplesperpixel == 1
