"""One error for bad input and one for a bug, so that a caller can tell them apart."""


class SpilloverError(ValueError):
    """The input or the request cannot be used. The message says where, why and what to do."""


class InternalError(RuntimeError):
    """A result failed the package's own check of it. That is a bug, whatever the input."""
