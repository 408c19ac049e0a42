"""Microscopes' own files, through the readers of the extra ``lab`` or through bioio."""

from .files import open_microscope

__all__ = ["open_microscope"]
