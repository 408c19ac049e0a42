"""``python -m napari_shapesmooth`` is ``shapesmooth``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
