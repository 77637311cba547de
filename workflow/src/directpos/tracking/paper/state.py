"""The layout of a cloud: float32 (state, particle), padded to a whole number of vectors."""

X, Y, Z, VX, VY, VARIANCE = range(6)
DIMENSIONS = 6
