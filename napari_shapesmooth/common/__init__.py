"""What every stage uses: errors, settings, threads with progress, and how kernels are compiled."""

# The distribution's name, as files that it writes give it.
SOFTWARE = "napari-shapesmooth"
