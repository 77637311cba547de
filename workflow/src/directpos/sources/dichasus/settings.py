"""The spec of a DICHASUS file."""

from typing import Literal, Self

from pydantic import PositiveFloat, model_validator

from directpos.sources.settings import File, Spec


class DichasusSpec(Spec):
    """One .tfrecords file, or its first part."""

    format: str = "dichasus"
    """Which reader to use."""
    path: File
    """The .tfrecords file. A record that is cut off at its end is left out."""
    offsets: File | None
    """The publisher's reftx-offsets JSON for this file; null leaves the antennas uncalibrated."""
    campaign: Literal["cf0x", "adxx"] | None = None
    """A campaign whose carrier, bandwidth and arrays are built in."""
    metadata: File | None = None
    """For any other campaign: the publisher's JSON with its frequency, bandwidth and antennas."""
    max_delay_spread: PositiveFloat | None = None
    """Leave out records whose RMS delay spread [s] reaches this; old files need 200e-9."""

    @model_validator(mode="after")
    def _describe_once(self) -> Self:
        if (self.campaign is None) == (self.metadata is None):
            raise ValueError("give either `campaign` (cf0x or adxx) or the publisher's `metadata`")
        return self
