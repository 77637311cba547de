"""The largest inputs that are accepted, each well above real use."""

MOST_ANCHORS = 4096
MOST_SUBCARRIERS = 65_536
MOST_SNAPSHOTS = 50_000_000
MOST_PARTICLES = 16_000_000
