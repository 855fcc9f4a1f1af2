"""What a shape says about a table."""

from enum import IntEnum


class Fit(IntEnum):
    NO = 0
    POSSIBLE = 1  # nothing speaks against it
    LIKELY = 2  # the cells or the titles speak for it
