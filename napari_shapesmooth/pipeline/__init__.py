"""The one path from a Capture to a Result, with memory, progress and cancel."""
