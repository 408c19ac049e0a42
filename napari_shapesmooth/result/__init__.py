"""The Result: saving and reading it, measuring it, exporting it and drawing it."""
