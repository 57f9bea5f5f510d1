"""The package's one exception family."""


class HandEyeError(Exception):
    """Base of every error this package raises on purpose."""


class InputError(HandEyeError, ValueError):
    """A file, array or option cannot be used. The message names the cause."""


class SolverError(HandEyeError):
    """The chosen method cannot handle these motions."""
