"""Read a recording as any other source."""

from contextlib import AbstractContextManager

from directpos.formats.recording import Recording, open_recording
from directpos.sources.recording.settings import RecordingSpec


def open_source(spec: RecordingSpec) -> AbstractContextManager[Recording]:
    return open_recording(spec.path)
