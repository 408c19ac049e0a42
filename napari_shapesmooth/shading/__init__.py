"""A normal and a material for each pixel."""
