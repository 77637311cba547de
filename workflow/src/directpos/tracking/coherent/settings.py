"""The settings of the method `coherent`."""

from pydantic import NonNegativeFloat, PositiveFloat

from directpos.tracking.robust.settings import RobustSettings


class CoherentSettings(RobustSettings):
    """The block `settings.coherent`. The settings of `robust` steer its global search."""

    coherence_time: PositiveFloat | None = None
    """Seconds for which an anchor keeps its phase; null is the time to travel 80 wavelengths."""
    frequency_error: NonNegativeFloat | None = None
    """How far each anchor's frequency may still be off [Hz]; null is 0.1 / `coherence_time`."""
