"""Work that is shared between threads."""

import threading
import time

import pytest

from napari_shapesmooth.common.errors import Cancelled
from napari_shapesmooth.common.parallel import Progress, each


@pytest.fixture(autouse=True, params=[1, 2, 5])
def threads(request, monkeypatch):
    monkeypatch.setenv("SHAPESMOOTH_THREADS", str(request.param))
    return request.param


def test_calls_nest_and_keep_their_order():
    table = each(lambda a: each(lambda b: time.sleep(0.001 * (b % 2)) or a * b, range(7)), range(9))
    assert table == [[a * b for b in range(7)] for a in range(9)] and each(abs, []) == []


def test_every_thread_works_and_only_the_caller_reports(threads):
    meeting, told = threading.Barrier(threads, timeout=30), []
    progress = Progress(lambda _, share: told.append((threading.get_ident(), share)))
    assert sorted(each(lambda _: meeting.wait(), range(threads), progress)) == list(range(threads))
    assert told == [(threading.get_ident(), (k + 1) / threads) for k in range(threads)]


def test_the_first_item_that_fails_is_blamed_though_a_later_one_fails_sooner():
    def work(k):
        time.sleep([0.01, 0.05, 0, 0][k])
        if k:
            raise ValueError(k)

    with pytest.raises(ValueError, match="1"):
        each(work, range(4))


def test_nothing_runs_on_after_a_cancellation():
    begun, ended = [], []

    def cancel(*_):
        raise Cancelled

    with pytest.raises(Cancelled):
        each(lambda k: (begun.append(k), time.sleep(0.01), ended.append(k)), range(500), Progress(cancel))
    assert len(begun) == len(ended) < 500
