"""From windowed measurements to trajectories. No tracker sees the truth."""
