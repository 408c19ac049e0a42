"""MP4 and MOV films, through PyAV. No more than a few frames are ever held."""

import bisect
import ctypes
import math
import struct
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...common.errors import InputError
from ...common.parallel import threads
from .boxes import check_whole, decoder
from .curves import SRGB, coded_curve
from .exif import orientation_code
from .header import Picture, decoding
from .scale import Scale

LONGEST = 30 * 60  # seconds
MOST_GLIMPSES = 4000  # of a longer film, only every second or third frame is looked at
GLIMPSE_SIDE = 640  # pixels; enough to tell a blurred frame from a sharp one
KEPT_BYTES = 1 << 27  # chosen frames that fit in this are kept, since each costs all the frames back to a key frame
MOST_THREADS = 3  # of the decoder; each holds frames of its own
USUAL_CODECS = ("h264", "hevc")
ONE_DECODER = threading.Lock()  # at a time, since one of 4K takes a quarter of a gibibyte


class Glimpse(NamedTuple):
    """A small ``grey`` copy of the frame at a time ``stamp``, in stored values from 0 to 1."""

    stamp: int
    grey: np.ndarray


class Film:
    """A film's main video track. ``first`` is its first frame, whose header stands for all."""

    def __init__(self, path: Path) -> None:
        self.path, self._av = path, decoder(path, "av")
        self._kept: dict[int, np.ndarray] = {}
        with decoding(path):
            check_whole(path, b"moov")
        with self._opened() as (container, stream):
            self._count, self._tick = stream.frames, stream.time_base
            if (stream.duration or 0) * self._tick > LONGEST:
                raise InputError(f"{path}: lasts longer than the limit of {LONGEST // 60} minutes; trim it")
            frame = self._first_frame(container, stream)
            self._start, deep = frame.pts, frame.format.components[0].bits > 8
            square = (stream.sample_aspect_ratio or 1) == 1
            self.first = Picture(
                path,
                (frame.height, frame.width),
                np.dtype(np.uint16 if deep else np.uint8),
                partial(self._decode, frame.pts, [frame.pts]),
                coded_curve(int(frame.color_trc)) or SRGB,
                orientation=_orientation(frame),
                scale=Scale(doubt="" if square else "its pixels are not square, but are taken to be; export it anew"),
            )

    def _first_frame(self, container: Any, stream: Any) -> Any:
        """FFmpeg knows some codecs only in part, such as the raw films of cameras, and then calls the data invalid."""
        codec = stream.codec_context.name
        try:
            frame = next(container.decode(stream), None)
        except self._av.InvalidDataError:
            if codec in USUAL_CODECS:
                raise
            frame = None
        if frame is None and stream.frames and codec not in USUAL_CODECS:
            raise InputError(f"{self.path}: its codec, {codec}, could not be decoded; export the film in H.264 or HEVC")
        if frame is None:
            raise InputError(f"{self.path}: has no frames")
        return frame

    def glimpses(self) -> Iterator[Glimpse]:
        """One pass through the film."""
        rows, columns = (
            max(1, side * GLIMPSE_SIDE // max(*self.first.shape, GLIMPSE_SIDE)) for side in self.first.shape
        )
        step, shrink = 1 + self._count // MOST_GLIMPSES, self._av.video.reformatter.VideoReformatter()
        with self._opened() as (container, stream):
            for k, frame in enumerate(container.decode(stream)):
                if k % step == 0 and not frame.is_corrupt and frame.pts is not None:
                    small = shrink.reformat(frame, columns, rows, "gray16le", interpolation="AREA", threads=1)
                    yield Glimpse(frame.pts, small.to_ndarray() / np.float32(65535))

    def pictures(self, stamps: Sequence[int]) -> list[Picture]:
        """The frames at these rising time stamps, not yet decoded, each labelled with its time."""
        return [replace(self.first, decode=partial(self._decode, at, stamps), label=self._time(at)) for at in stamps]

    def seconds(self, stamp: int) -> float:
        """The time since the first frame, to the millisecond, as in a frame's label."""
        return round((stamp - self._start) * self._tick * 1000) / 1000

    def _time(self, stamp: int) -> str:
        minutes, milliseconds = divmod(round(1000 * self.seconds(stamp)), 60_000)
        return f"{minutes:02}m{milliseconds / 1000:06.3f}s"

    def _decode(self, stamp: int, chosen: Sequence[int]) -> np.ndarray:
        """One frame as RGB. If there is room for all the ``chosen`` ones, those on the way are kept."""
        room = len(chosen) * math.prod(self.first.shape) * 3 * self.first.dtype.itemsize <= KEPT_BYTES
        # A seek goes by the order of decoding, and may land past a frame that is shown before its key frame.
        for start in (stamp, stamp - round(1 / self._tick), None):
            if stamp in self._kept:
                return self._kept[stamp]
            with self._opened() as (container, stream):
                if start is not None and start > self._start:
                    container.seek(start, stream=stream)
                for frame in container.decode(stream):
                    if frame.pts > stamp:
                        break
                    wanted = chosen[bisect.bisect_left(chosen, frame.pts)] == frame.pts and frame.pts not in self._kept
                    if wanted and room:
                        self._kept[frame.pts] = self._rgb(frame)
                    if frame.pts == stamp:
                        return self._kept[stamp] if stamp in self._kept else self._rgb(frame)
        raise InputError(f"{self.path}: has lost its frame at {self._time(stamp)}; was it changed after it was opened?")

    def _rgb(self, frame: Any) -> np.ndarray:
        how = self._av.video.reformatter.Interpolation
        # FFmpeg 8 gives wrong colours if it is asked to interpolate them fully into 48 bits.
        form, full = ("rgb24", how.FULL_CHR_H_INT) if self.first.dtype == np.uint8 else ("rgb48le", 0)
        exact = how.BILINEAR | how.ACCURATE_RND | full
        return np.asarray(frame.reformat(format=form, interpolation=exact, threads=1).to_ndarray())

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, Any]]:
        # The format is named, so that a playlist with a film's extension cannot have other files opened.
        options = {"format": "mov", "metadata_errors": "replace"}  # cameras write their tags in any code page
        with ONE_DECODER, decoding(self.path), self._av.open(str(self.path), **options) as container:
            _return_memory()
            if not container.streams.video:
                raise InputError(f"{self.path}: has no video")
            stream = _main_track(self.path, container.streams.video)
            stream.thread_type, stream.thread_count = "AUTO", min(threads(), MOST_THREADS)
            yield container, stream


def _main_track(path: Path, tracks: Sequence[Any]) -> Any:
    """The largest that moves. Others are cover pictures, previews or depth maps."""
    readable = [track for track in tracks if track.codec_context is not None]
    if not readable:
        raise InputError(f"{path}: its codec is not supported; export the film in H.264 or HEVC")
    return max(
        readable,
        key=lambda track: (
            not track.disposition & track.disposition.attached_pic and track.frames != 1,
            track.width * track.height,
        ),
    )


def _return_memory() -> None:
    """glibc keeps the frames that a decoder freed, for each thread apart, which would double the peak."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _orientation(frame: Any) -> int:
    if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
        return 1
    a, b, _, c, d = struct.unpack_from("5i", bytes(matrix))  # x becomes a x + c y, and y becomes b x + d y
    swapped = abs(b) > abs(a)
    down, across = (b, c) if swapped else (d, a)
    return orientation_code(swapped, down, across)
