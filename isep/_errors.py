"""The errors that isep raises on purpose."""


class InputError(ValueError):
    """Something that the user supplied cannot be used. The message is one line: the thing, the cause, the remedy."""


class Cancelled(Exception):
    """Long work stopped because the caller asked it to."""
