"""Refinement of a rough track on the carrier phase, for `coherent` and for `robust`."""
