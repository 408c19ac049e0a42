"""``python -m benchmarks.films memory | torch | rigs CAPTURES TRUTH``. Needs the extra ``phone``.

memory  the peak memory and CPU time of reading a one-minute 4K film, against decoding it alone;
        ``memory libx265 SECONDS`` takes HEVC of 10 bits instead
torch   a rendered film of a moving torch, with drifting exposure and shake, against its stills
rigs    each capture with a known height as H.264, each photograph held for five frames
"""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import av
import numpy as np
from PIL import Image
from scipy import ndimage

import napari_shapesmooth as ss
from napari_shapesmooth.capture.linear import to_srgb
from napari_shapesmooth.simulation.renderer import Scene

from .writing import write_film

MEASURED = """
import resource, sys
{}
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(f"{{int(peak) / 2**20:.2f}} GiB at the peak, {{sum(resource.getrusage(0)[:2]):.0f}} s of CPU")
"""
DECODE = "import av\nfor frame in av.open(sys.argv[1]).decode(video=0): pass"
READ = """import napari_shapesmooth as ss
capture = ss.read_capture(sys.argv[1])
print(len([float(image.mean()) for image in capture.images]), "frames:", end=" ")"""


def scene(azimuth, elevation, shape=(180, 240)):
    """A painted, rough mound and two blocks on a table, under a torch five widths away."""
    rows, columns = np.indices(shape)
    speckle = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=shape), 1.2)
    height = 22 * np.exp(-((rows - 100) ** 2 + (columns - 90) ** 2) / 900) * (1 + 0.15 * speckle)
    height[40:70, 150:190] += 10
    height[110:140, 170:200] += 6
    lamps = ss.Lights(5 * shape[1] * ss.Lights.from_angles(azimuth, elevation).vectors, near=True)
    return Scene(np.float32(height), lamps, albedo=0.55 + 0.25 * speckle, noise=0.004)


def encoded(light):
    return np.dstack([np.uint8(np.round(255 * to_srgb(np.clip(light, 0, 1))))] * 3)


def levelled_error(height, true, inside=None):
    """The mean distance from the truth, after the best plane is taken away."""
    inside = np.ones(true.shape, bool) if inside is None else inside
    plane = np.column_stack([*np.nonzero(inside), np.ones(inside.sum())])
    miss = (height - true)[inside]
    return np.abs(miss - plane @ np.linalg.lstsq(plane, miss, rcond=None)[0]).mean()


def memory(folder, codec="libx264", seconds=60):
    """Two seconds are encoded, and their packets written over and over: the reader decodes them all the same."""
    stills = scene(np.arange(60) * 6, 30).capture().images
    large = (Image.fromarray(encoded(still)).resize((3840, 2160)) for still in stills)
    frames = (np.asarray(frame) * (np.uint16(257) if codec == "libx265" else np.uint8(1)) for frame in large)
    short = write_film(folder / "short.mp4", frames, codec, 26, g="30")
    with av.open(str(folder / "film.mp4"), "w") as film:
        for repeat in range(int(seconds) // 2):
            with av.open(str(short)) as source:
                own = source.streams.video[0]
                stream = film.streams.video[0] if repeat else film.add_stream_from_template(own)
                for packet in (packet for packet in source.demux(own) if packet.dts is not None):
                    later = round(2 * repeat / own.time_base)
                    packet.pts, packet.dts, packet.stream = packet.pts + later, packet.dts + later, stream
                    film.mux(packet)
    for title, program in (("decoding alone", DECODE), ("opening it and reading its", READ)):
        print(title, end=" ", flush=True)
        subprocess.run([sys.executable, "-c", MEASURED.format(program), folder / "film.mp4"], check=True)


def torch(folder):
    time, rng = np.linspace(0, 1, 240, endpoint=False), np.random.default_rng(0)
    made = scene(720 * time, 15 + 35 * time)
    stills, exposures = made.capture().images[:], 1 + 0.3 * np.sin(17 * time)
    shakes = ndimage.gaussian_filter1d(rng.normal(0, 2.5, (240, 2)), 3, axis=0)
    shaken = (ndimage.shift(still, shake, mode="nearest") for still, shake in zip(stills, shakes, strict=True))
    film = write_film(folder / "torch.mp4", (encoded(gain * one) for gain, one in zip(exposures, shaken, strict=True)))
    captures = {"stills": ss.Capture(np.array([encoded(one) for one in stills[::10]])), "film": ss.read_capture(film)}
    for name, capture in captures.items():
        error = levelled_error(ss.reconstruct(capture).height, made.height)
        print(f"{name}: {len(capture.names)} photographs, mean error {error:.3f} pixels", flush=True)


def rigs(folder, captures, truths):
    """``TRUTH/<name>/`` has truth.json with a ``pixel_size`` in mm, and truth.npz with ``height`` and ``inside``."""
    for truth in sorted(Path(truths).iterdir()):
        if (facts := json.loads((truth / "truth.json").read_text()))["kind"] == "rig":
            stills = [np.asarray(Image.open(file)) for file in sorted(Path(captures, truth.name).glob("*.jpg"))]
            film = write_film(folder / f"{truth.name}.mp4", np.repeat(stills, 5, axis=0), quality=23)
            capture, known = ss.read_capture(film, pixel_size=f"{facts['pixel_size']}mm"), np.load(truth / "truth.npz")
            print(f"{truth.name}: {len(capture.names)} frames of {len(stills)} photographs,", end=" ", flush=True)
            error = levelled_error(ss.reconstruct(capture).height, known["height"], known["inside"].astype(bool))
            print(f"mean error {error:.3f} mm", flush=True)


if __name__ == "__main__":
    run = {"memory": memory, "torch": torch, "rigs": rigs}.get("".join(sys.argv[1:2])) or sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore", category=ss.InputWarning):
        run(Path(scratch), *sys.argv[2:])
