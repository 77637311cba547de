"""The spec of a DICHASUS file."""

from typing import Literal

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from directpos.sources.settings import File, Spec


class DichasusSpec(Spec):
    """One .tfrecords file, or its first part."""

    format: str = "dichasus"
    """Which reader to use."""
    path: File
    """The .tfrecords file. A record that is cut off at its end is left out."""
    offsets: File | None
    """The publisher's reftx-offsets JSON for this file; null leaves the antennas uncalibrated."""
    setup: Literal["cf0x", "adxx"] | None = None
    """The campaign whose carrier, bandwidth and arrays are built in."""
    description: File | None = None
    """For any other campaign: its spec.json, with frequency, bandwidth and antennas."""
    interval: PositiveFloat | None = None
    """Seconds of the transmit schedule, to which coarse times are rounded; null is the setup's."""
    channels: tuple[NonNegativeInt, ...] | None = None
    """The raw channels to keep; null keeps all that the arrays list."""
    average: PositiveInt = 1
    """Average this many neighbouring subcarriers into one, to shrink the recording."""
    max_delay_spread: PositiveFloat | None = None
    """Leave out records whose RMS delay spread [s] reaches this, as old files need (200e-9)."""
