"""The settings of the method `robust`."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from directpos import limits
from directpos.tracking.settings import MethodSettings, Transmitter


class BankSettings(MethodSettings):
    """The search by competing hypotheses."""

    particles: int = Field(2000, ge=1, le=limits.MOST_PARTICLES)
    """Guesses tried all over the region at each step; the best of them start hypotheses."""
    hypotheses: int = Field(48, ge=1, le=1000)
    """The most that compete at a time."""
    interval: PositiveFloat = 0.1
    """Seconds between estimates; at least one snapshot."""
    acceleration: PositiveFloat | None = None
    """The agent's typical acceleration [m/s²]; null is 0.4, or less if `max_speed` is low."""
    position_noise: NonNegativeFloat = 0.004
    """How much the position wanders in one second [m], besides what the velocity explains."""
    transmitter: Transmitter = "synchronised"
    """`free` if it shares no clock with the anchors, while they share one."""

    @property
    def needs_common_clock_removed(self) -> bool:
        return self.transmitter == "free"


class RobustSettings(BankSettings):
    """The block `settings.robust`."""

    phase_memory: NonNegativeFloat | None = None
    """Seconds of the past to fit on the carrier phase; null is 30 windows for one tone, else 0."""
