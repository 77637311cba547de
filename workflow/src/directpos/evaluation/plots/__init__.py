"""The figures of the main job. Each function takes results and returns a figure."""
