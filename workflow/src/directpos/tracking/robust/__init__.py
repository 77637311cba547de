"""A live tracker that allows for blocked links and keeps competing hypotheses."""
