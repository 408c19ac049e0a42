"""The renderer and the samples."""
