"""The project's own files: recordings, windows and estimates."""
