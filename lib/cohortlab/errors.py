"""The error for anything that the user can put right."""


class InputError(ValueError):
    """A call or a file is refused. The message names the cause; the command exits with status 2."""


class InputWarning(UserWarning):
    """Figures in a file were left out or are in doubt, and could change the result."""
