"""Following a folder while a camera fills it: faults, a small surface and advice after each photograph."""
