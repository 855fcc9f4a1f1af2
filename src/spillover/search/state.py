"""A plan in the making is a `state`: a float array with a row for each buyer, and these two columns.

Places are points of (0, 1), or with a limit on waves their numbers from 0.
"""

PLACE, ACCEPT = range(2)
