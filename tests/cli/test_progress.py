import sys

from napari_shapesmooth.cli import progress


def run(capsys):
    with progress.progress_bar() as tell:
        tell("Finding shadows", 0.5)
    return capsys.readouterr().err


def test_a_short_job_leaves_a_log_clean(capsys):
    assert run(capsys) == ""


def test_a_long_job_shows_in_a_log_and_ends_its_line(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LOG_INTERVAL", 0)
    text = run(capsys)
    assert "Finding shadows" in text and "50%" in text and text.endswith("\n")


def test_a_terminal_shows_the_bar_at_once_and_takes_it_back(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    text = run(capsys)
    assert "0%|" in text and text.endswith(" \r")
