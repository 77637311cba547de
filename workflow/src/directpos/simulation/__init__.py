"""A hall, tracks through it, propagation, and a sounder's faults."""
