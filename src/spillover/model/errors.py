"""The one error that bad input raises, so that a caller can tell it from a bug."""


class SpilloverError(ValueError):
    """The input or the request cannot be used. The message says where, why and what to do."""
