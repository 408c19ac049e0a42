"""The napari plugin. Nothing else in the package imports napari or Qt.

- `window`: opening the `panel`, whose six `steps` are built from `parts`
- `document`: the work in hand on one `draft`; `solving` and `saving` are its long tasks, which `runner` runs
- `layers`: our layers, with `lazy_stack` and `result_layers` for their data and `display_mode` for 2D and 3D
- `reader`, `writers` and `points`: the rest of what ``napari.yaml`` contributes
"""

from os import PathLike


def show(*paths: str | PathLike[str]) -> None:
    """Open each capture or result in a napari window with the panel, and return when all are closed."""
    import napari

    from .window import new_window

    windows = [new_window(path) for path in paths] or [new_window()]  # held, or they would be collected
    napari.run()
    windows.clear()
