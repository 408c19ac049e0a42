"""The experiments of the papers behind the estimators. Each module prints its figures and redraws its pictures."""

from pathlib import Path

from matplotlib.figure import Figure

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def save_picture(figure: Figure, name: str) -> None:
    """Write `figure` as docs/images/`name`.png, small enough to keep in the repository."""
    IMAGES.mkdir(parents=True, exist_ok=True)
    figure.savefig(IMAGES / f"{name}.png", dpi=80)
    print(f"Drew docs/images/{name}.png")
