"""Estimators on plain arrays: arrays in, fits out. Nothing here knows of photographs."""
