"""What calibration is told."""

from pydantic import NonNegativeFloat

from directpos.settings import Settings
from directpos.tracking.settings import Interval, Region


class CalibrationSettings(Settings):
    """Without a reference stretch, only the DC spike and the gain steps are removed."""

    reference: Interval | None = None
    """[start, stop] in seconds on the recording's clock, where `true_position` may be used."""
    max_delay_offset: NonNegativeFloat = 250e-9
    """How far to search [s], either way."""
    max_frequency_offset: NonNegativeFloat = 15.0
    """How far to search [Hz], either way."""
    refine: bool = True
    """Refine the offsets on the rest of the recording, along a track estimated from the links."""
    region: Region = Region()
    """Where the agent can be, for that track."""
