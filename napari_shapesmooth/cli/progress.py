"""A progress bar for the terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

# A log file cannot take a bar back, so there it appears only for a long job, and this many seconds apart.
LOG_INTERVAL = 30


@contextmanager
def progress_bar(quiet: bool = False) -> Iterator[Callable[[str, float], None]]:
    """Give a ``progress(stage, share done)`` that draws on standard error."""
    in_log = {"leave": True, "delay": LOG_INTERVAL, "mininterval": LOG_INTERVAL, "maxinterval": 3600}
    pace = {"leave": False} if sys.stderr.isatty() else in_log
    layout = "{desc:<24}{percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=1, desc="Reading", bar_format=layout, miniters=0, disable=quiet, **pace) as bar:

        def progress(stage: str, share: float) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update(max(min(share, 1) - bar.n, 0))

        yield progress
