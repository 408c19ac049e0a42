"""Whatever stops a save, the folder holds the earlier result or the new one, whole."""

import itertools
import os
import shutil
import signal
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import napari_shapesmooth as ss
from napari_shapesmooth.formats import safe_writes as staging

pytestmark = [pytest.mark.usefixtures("no_preview"), pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")]

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # Windows has none, nor the fork that its tests need
FILE_EVENTS = {"open", "os.mkdir", "os.rename", "os.link", "os.remove", "os.rmdir", "os.chmod", "ctypes.dlsym"}


@pytest.fixture
def earlier(tiny_result, tmp_path):
    folder = tiny_result.save(tmp_path / "place/result")
    (folder / "notes.txt").write_text("mine")
    return folder


@pytest.fixture
def later(tiny_result):
    return replace(tiny_result, height=-tiny_result.height, masks=tiny_result.masks.take(range(5, -1, -1)))


def in_child(work):
    """The exit status of a forked process that does the work: 0, 2 for an `InputError`, or minus a signal."""
    if not hasattr(os, "fork"):
        pytest.skip("needs fork")
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    status = 1
    try:
        work()
        status = 0
    except ss.InputError:
        status = 2
    except KeyboardInterrupt:
        status = -signal.SIGINT % 256
    finally:
        os._exit(status)


@pytest.mark.parametrize(("stop", "exchange"), [(KILL, True), (KILL, False), (signal.SIGINT, False)])
def test_a_signal_before_any_file_operation(tiny_result, earlier, later, snapshot, monkeypatch, stop, exchange):
    if exchange and sys.platform != "linux":
        pytest.skip("only Linux exchanges two folders in one step")
    monkeypatch.setenv("SHAPESMOOTH_THREADS", "1")
    if not exchange:  # As on NFS, macOS and Windows.
        monkeypatch.setattr(staging, "_exchange", lambda *_: False)
    before = snapshot(earlier)
    after = snapshot(later.save(earlier, overwrite=True))
    tiny_result.save(earlier, overwrite=True)
    seen = []

    def save_until(moment):
        count = itertools.count()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.addaudithook(lambda event, _: event in FILE_EVENTS and next(count) == moment and os.kill(os.getpid(), stop))
        later.save(earlier, overwrite=True)

    for moment in range(1000):
        status = in_child(lambda moment=moment: save_until(moment))
        assert status in (0, -stop, -stop % 256)
        if not earlier.exists():
            assert stop == signal.SIGKILL and not exchange
            seen.append("between")
            ss.read_result(earlier)
        seen.append("earlier" if snapshot(earlier) == before else "later")
        if seen[-1] == "later":
            assert snapshot(earlier) == after
            tiny_result.save(earlier, overwrite=True)
        if status == 0:
            break
        for stage in earlier.parent.glob(".*partial*"):
            shutil.rmtree(stage)
    assert seen.count("earlier") > 30 and seen.count("later") > 10
    assert ("between" in seen) == (stop == KILL and not exchange)


def test_the_next_save_clears_what_a_killed_one_left(earlier, later):
    die = lambda _, share: share > 0.5 and os.kill(os.getpid(), signal.SIGKILL)  # noqa: E731
    assert in_child(lambda: later.save(earlier, overwrite=True, progress=die)) == -signal.SIGKILL
    assert len(list(earlier.parent.iterdir())) == 2
    later.save(earlier, overwrite=True)
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize("room", [0, 10_000, 100_000], ids=["masks", "height", "export"])
def test_a_full_disk(earlier, later, snapshot, room):
    """A cap on the size of files makes the system refuse a write part of the way through, as a full disk does."""
    before, resource = snapshot(earlier.parent), pytest.importorskip("resource")

    def save():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        later.save(earlier, overwrite=True, export="stl")

    assert in_child(save) == 2
    assert snapshot(earlier.parent) == before


@pytest.mark.parametrize("locked", [".", ".."])
def test_a_read_only_folder(earlier, later, snapshot, monkeypatch, locked):
    """The system's refusal is a stand-in, as the superuser meets none."""
    before, mkdir = snapshot(earlier.parent), os.mkdir

    def refuse(path, *rest):
        if Path(path).parent == (earlier / locked).resolve():
            raise PermissionError(13, "Permission denied")
        mkdir(path, *rest)

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(ss.InputError, match="read-only"):
        later.save(earlier, overwrite=True)
    assert snapshot(earlier.parent) == before


def test_a_folder_that_is_only_marked_read_only(later, tmp_path):
    """As on Windows, where a folder with an icon of its own has the attribute, and can be written all the same."""
    if hasattr(os, "geteuid") and os.geteuid():
        pytest.skip("here the mark holds for all but the superuser")
    (tmp_path / "Pictures").mkdir(0o555)
    (tmp_path / "Pictures").chmod(0o555)
    assert ss.is_result(later.save(tmp_path / "Pictures/result"))
    assert [path.name for path in (tmp_path / "Pictures").iterdir()] == ["result"]


def test_a_result_that_is_open_elsewhere_costs_no_work(earlier, later, snapshot, hold_open):
    before = snapshot(earlier)
    hold_open(earlier / "height.tif")
    for name in ("result-new", "result-new-2"):
        with pytest.raises(ss.InputError, match=f"open in another program.*{name}$"):
            later.save(earlier, overwrite=True)
        assert (ss.read_result(earlier.with_name(name)).height == later.height).all()
    assert snapshot(earlier) == before and len(list(earlier.parent.iterdir())) == 3
    with pytest.raises(ss.InputError, match=r"height-new\.tif"):
        ss.export_height(earlier / "height.tif", later.height, later.camera)
    assert (earlier / "height-new.tif").read_bytes() == (earlier.with_name("result-new") / "height.tif").read_bytes()


def test_cancelling_leaves_no_trace(later, tmp_path):
    shares = []

    def cancel(_, share):
        shares.append(share)
        if share == 1:
            raise ss.Cancelled

    with pytest.raises(ss.Cancelled):
        later.save(tmp_path / "result", progress=cancel)
    assert shares == sorted(shares) and len(shares) > 6
    assert [path.name for path in tmp_path.iterdir()] == ["hills"]


def test_a_result_that_appears_meanwhile_is_not_replaced(tiny_result, later, tmp_path):
    with pytest.raises(ss.InputError, match="--overwrite"):
        later.save(tmp_path / "result", progress=lambda _, share: share == 1 and tiny_result.save(tmp_path / "result"))
    assert (ss.read_result(tmp_path / "result").height == tiny_result.height).all()
