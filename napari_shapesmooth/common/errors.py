"""What the package raises and warns with."""


class InputError(ValueError):
    """Input that the user must mend. The message names the file, if there is one, and the cause."""


class InputWarning(UserWarning):
    """Input that is legal but suspicious, or that was partly left out."""


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""
