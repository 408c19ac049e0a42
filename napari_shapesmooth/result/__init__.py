"""The Result: saving and reading it, measuring it, exporting it and drawing it."""

# What a height can be exported as, beside the TIFF. It stands here so that ``--help`` can list it without NumPy.
EXPORTS = ("ply", "stl", "obj", "gsf", "x3p")
