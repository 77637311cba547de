"""Time-of-arrival self-calibration: a track and its stations, from their ranges alone."""
