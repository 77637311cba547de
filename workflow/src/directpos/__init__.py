"""Direct positioning from the channel measurements of distributed antennas."""

__version__ = "0.1.0"
