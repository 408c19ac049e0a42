import re
import sys

import numpy as np
import psutil
import pytest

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
