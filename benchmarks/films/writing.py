"""Write a film, for the benchmarks and the tests."""

import av
import numpy as np

QUICK = {"libx264": {"preset": "veryfast"}, "libx265": {"preset": "ultrafast", "x265-params": "log-level=none:pools=1"}}


def write_film(path, frames, codec="libx264", quality=18, curve=None, rotation=None, index_first=False, **options):
    """30 frames a second, from 8-bit RGB frames or, for 10 bits, 16-bit ones. ``curve`` is a code of ITU-T H.273."""
    with av.open(str(path), "w", options={"movflags": "faststart"} if index_first else {}) as film:
        stream = film.add_stream(codec, 30, options={"crf": str(quality), **QUICK[codec], **options})
        for k, pixels in enumerate(frames):
            deep = pixels.dtype == np.uint16
            if k == 0:
                stream.height, stream.width = pixels.shape[:2]
                stream.pix_fmt = "yuv420p10le" if deep else "yuv420p"
                stream.codec_context.colorspace = 9 if deep else 1  # BT.2020 or BT.709
                if curve:
                    stream.codec_context.color_trc = curve
                if rotation:
                    stream.set_display_rotation(*rotation)
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), "rgb48le" if deep else "rgb24")
            frame = frame.reformat(format=stream.pix_fmt, dst_colorspace=9 if deep else 1, dst_color_range=1)
            film.mux(stream.encode(frame))
        film.mux(stream.encode())
    return path
