import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_the_whole_package_and_its_command(tmp_path):
    """An editable install would hide a file that the build leaves out."""
    with zipfile.ZipFile(next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
        entry_points = next(wheel.read(name) for name in wheel.namelist() if name.endswith("entry_points.txt"))
    files = (path for path in (ROOT / "napari_shapesmooth").rglob("*") if "__pycache__" not in path.parts)
    assert packed == {path.relative_to(ROOT).as_posix() for path in files if path.is_file()}
    assert "napari_shapesmooth/napari.yaml" in packed
    assert b"shapesmooth = napari_shapesmooth.cli:main" in entry_points
