import shutil
import subprocess
import sys

import pytest

from napari_shapesmooth.batch.cluster import worker_count
from napari_shapesmooth.batch.plan import expanded, is_finished, result_folders
from tests.batch.test_cluster import summary, wait_for


def names(captures, out):
    return [place.name for place in result_folders(captures, out).values()]


def test_namesakes_are_told_apart_by_their_parents(tmp_path):
    given = ["a/coin", "b/Coin", "a/seal", "a/../a/seal", "1/x/y/z", "2/x/y/z", "summary.csv", "out"]
    found = names([tmp_path / name for name in given], tmp_path / "out")
    assert found[:3] == ["a-coin", "b-Coin", "seal"]
    assert len(set(found)) == len(found) == 6 and "summary.csv" not in found


def test_a_result_is_not_taken_for_that_of_a_namesake(tiny_result, tiny_capture, tmp_path):
    place = tiny_result.save(tmp_path / "out/hills")
    namesake = shutil.copytree(tiny_capture, tmp_path / "other/hills")
    assert is_finished(tiny_capture, place) and is_finished(tiny_capture / "lights.csv", place)
    assert names([namesake], place.parent) == ["other-hills"]
    assert names([namesake, tiny_capture], place.parent) == ["other-hills", "hills"]

    shutil.rmtree(tiny_capture)
    assert is_finished(namesake, place), "the same photographs, moved"
    (namesake / "light01.png").write_bytes((namesake / "light01.png").read_bytes()[::-1])
    assert not is_finished(namesake, place)


@pytest.mark.parametrize(("needs", "count"), [([1, 2], 8), ([1, 5], 4), ([20], 1), ([5, 99, 0], 4), ([99], 1)])
def test_workers_are_sized_to_cores_and_memory(needs, count):
    assert worker_count(needs, cores=8, memory=20) == count


def test_a_pattern_that_the_shell_left_is_expanded_and_an_open_summary_is_kept(
    shapesmooth, tiny_result, tiny_capture, tmp_path, hold_open
):
    tiny_result.save(tmp_path / "out/hills")
    assert shapesmooth("batch", tmp_path / "hil*", "--out", tmp_path / "out").out.startswith("1 skipped")
    hold_open(tmp_path / "out/summary.csv")
    run = shapesmooth("batch", tmp_path / "h?lls", "--out", tmp_path / "out")
    assert run.status == 0 and "summary-new.csv" in run.err and "summary-new.csv" in run.out
    assert (tmp_path / "out/summary-new.csv").read_text() == (tmp_path / "out/summary.csv").read_text()


def test_brackets_in_a_pattern_are_plain(tmp_path):
    (tmp_path / "finds [2020]/coin").mkdir(parents=True)
    given = [tmp_path / "finds [2020]/*", tmp_path / "none*"]
    assert list(expanded(given)) == [tmp_path / "finds [2020]/coin", given[1]]


# Stands in for the cluster: the first capture fails, and the second takes for ever.
STALLED = """
import pathlib, sys, time, types
from napari_shapesmooth import cli
from napari_shapesmooth.batch.summary import Outcome

def run_tasks(*_):
    yield 0, Outcome("failed", ("it broke",))
    pathlib.Path("stalled").touch()
    time.sleep(600)

sys.modules["napari_shapesmooth.batch.cluster"] = types.SimpleNamespace(run_tasks=run_tasks)
sys.exit(cli.main())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize(("stop", "status"), [("terminate", 1), ("kill", -9)])
def test_a_batch_that_is_stopped_leaves_its_summary(tmp_path, stop, status):
    with subprocess.Popen([sys.executable, "-c", STALLED, "batch", "a", "b", "--out", "out"], cwd=tmp_path) as batch:
        wait_for(lambda: (tmp_path / "stalled").exists() or batch.poll() is not None)
        getattr(batch, stop)()
    assert batch.returncode == status
    assert [row["status"] for row in summary(tmp_path / "out")] == ["failed", "not run"]
