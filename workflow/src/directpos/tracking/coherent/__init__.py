"""An offline smoother: find the track globally, then refine all of it on the carrier phase."""
