import re
import struct
import sys

import numpy as np
import psutil
import pytest
from PIL import Image

import napari_shapesmooth as ss
from napari_shapesmooth.common.settings import Reading
from napari_shapesmooth.pipeline.job import memory_needed
from napari_shapesmooth.pipeline.memory import GIB, _group_room, check_memory, memory_available


def dome(downscale):
    images = np.broadcast_to(np.float32(0), (48, 4000 // downscale, 6000 // downscale))
    return ss.Capture(images, ss.Lights.from_angles(np.arange(48), 30), reading=Reading(downscale=downscale))


@pytest.mark.parametrize("given", [1, 2])
def test_the_advice_is_the_least_downscale_that_fits(given):
    available = memory_needed(dome(5).images.shape)
    with pytest.raises(ss.InputError, match=re.escape("--downscale 5 would fit")):
        check_memory(dome(given), available)
    check_memory(dome(5), available)


def test_no_downscale_is_promised_when_none_fits():
    with pytest.raises(ss.InputError, match="No --downscale"):
        check_memory(dome(1), 1000)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_cap_on_address_space_counts():
    resource = pytest.importorskip("resource")
    limits, used = resource.getrlimit(resource.RLIMIT_AS), psutil.Process().memory_info()
    resource.setrlimit(resource.RLIMIT_AS, (used.vms + GIB // 2, limits[1]))
    try:
        available = memory_available()
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)
    assert available - used.rss == pytest.approx(GIB // 2, rel=0.1)


@pytest.mark.parametrize(
    "files",
    [
        {
            "memberships": "0::/slurm/job\n",
            "slurm/job/memory.max": "max\n",
            "slurm/memory.max": "1000\n",
            "slurm/memory.current": "700\n",
            "slurm/memory.stat": "anon 500\nactive_file 50\ninactive_file 150\n",
        },
        {
            "memberships": "5:cpu,cpuacct:/docker/abc\n4:memory:/docker/abc\n",
            "memory/memory.limit_in_bytes": "1000\n",
            "memory/memory.usage_in_bytes": "700\n",
            "memory/memory.stat": "total_inactive_file 200\n",
        },
    ],
    ids=["version 2, capped by a parent", "version 1, in a container"],
)
def test_a_control_group_leaves_its_limit_less_what_is_not_cache(files, tmp_path):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(_group_room(tmp_path / "memberships", tmp_path)) == [500]


def test_the_advice_counts_the_decoding_of_whole_photographs(tmp_path, monkeypatch):
    """The headers are those of 200 megapixels, whose colours alone take 0.56 GiB."""
    monkeypatch.setenv("SHAPESMOOTH_THREADS", "4")
    for k in range(12):
        Image.new("RGB", (16, 16)).save(path := tmp_path / f"{k}.jpg")
        path.write_bytes(path.read_bytes().replace(b"\x08\0\x10\0\x10", struct.pack(">BHH", 8, 12240, 16320)))
    with pytest.raises(ss.InputError, match=r"--downscale \d+ would fit with SHAPESMOOTH_THREADS=1"):
        check_memory(ss.read_capture(tmp_path, downscale=8), 2 * GIB)
    with pytest.raises(ss.InputError, match="No --downscale would fit, as each photograph is decoded whole"):
        check_memory(ss.read_capture(tmp_path).take(range(6)), GIB)
    check_memory(ss.read_capture(tmp_path, downscale=8), 4 * GIB)


def test_swap_that_cannot_be_asked_counts_as_none(monkeypatch):
    def refuse():
        raise RuntimeError("PdhAddEnglishCounterW failed. Performance counters may be disabled.")

    monkeypatch.setattr(psutil, "swap_memory", refuse)
    assert 0 < memory_available() <= psutil.virtual_memory().total
