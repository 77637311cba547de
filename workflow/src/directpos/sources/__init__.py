"""Foreign data: downloads, and one reader per format."""
