import pytest


@pytest.fixture
def no_preview(monkeypatch):
    """Drawing is most of the time that saving a tiny result takes."""
    monkeypatch.setattr(
        "napari_shapesmooth.result.preview.write_preview", lambda path, *_: path.write_bytes(b"picture")
    )
