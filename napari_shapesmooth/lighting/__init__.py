"""Lamps from a sphere, and their fit to the photographs."""
