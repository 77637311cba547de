"""Sixteen numbers at a time, for the kernels that set the pace."""
