"""The baseline: delay and Doppler peaks per anchor, then gated Kalman filters."""
