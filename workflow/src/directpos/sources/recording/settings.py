"""The spec of a file that is a recording already."""

from directpos.sources.settings import File, Spec


class RecordingSpec(Spec):
    """A recording in the project's own format."""

    format: str = "recording"
    """Which reader to use."""
    path: File
    """The recording."""
