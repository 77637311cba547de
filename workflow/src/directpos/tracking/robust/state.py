"""The layout of a hypothesis's state."""

X, Y, Z, VX, VY, AX, AY = range(7)
COMMON_DISTANCE, COMMON_VELOCITY = 7, 8
"""What a free transmitter's clock adds to every link [m, m/s]; otherwise exactly 0."""
DIMENSIONS = 9
