"""Plain magicgui widgets, layer in and layer out, which need no panel."""
