"""Estimate and track the specular paths that reach an antenna array."""
