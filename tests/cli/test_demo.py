import shutil
from pathlib import Path

import napari_shapesmooth as ss


def test_the_demo_keeps_its_photographs_and_can_be_run_again(shapesmooth, tiny_capture, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("napari_shapesmooth.cli.demo.write_sample", lambda _, to: shutil.copytree(tiny_capture, to))
    monkeypatch.setattr("napari_shapesmooth.cli.demo.why_no_window", lambda: "there is no display")
    assert shapesmooth("demo", "--no-window").status == 0
    run = shapesmooth("demo")
    assert run.status == 0 and "no display" in run.out and str(tmp_path / "demo-result/preview.png") in run.out
    assert shapesmooth("demo", "--out", "demo-result").status == 2

    result = ss.read_result(Path("demo-result").rename("moved"))
    assert ss.read_capture(result.report["inputs"]["capture"]).names == result.names


def test_a_sample_s_photographs_never_replace_a_user_s(shapesmooth, tiny_capture, snapshot):
    before = snapshot(tiny_capture)
    run = shapesmooth("demo", "--photographs-only", "--overwrite", "--out", tiny_capture)
    assert run.status == 2 and "name a new folder" in run.err
    assert snapshot(tiny_capture) == before
