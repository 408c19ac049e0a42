"""What is done with a surface: levelling, profiles, regions, particles, views, the virtual lamp and figures."""

# What a figure can show, and be written as. They stand here so that ``--help`` can list them without NumPy.
VIEWS = ("height", "uncertainty", "colour", "normals", "lamp", "plaster", "local-relief", "curvature", "sky-view")
FIGURE_FORMATS = ("png", "pdf", "svg")
