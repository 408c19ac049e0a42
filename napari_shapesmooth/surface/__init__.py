"""From masks and shading to a height and its uncertainty."""
