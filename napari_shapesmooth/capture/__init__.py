"""The Capture: which files make one, and their corrections."""
