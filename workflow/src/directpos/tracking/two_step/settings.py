"""The settings of the method `two-step`."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from directpos.tracking.settings import MethodSettings


class TwoStepSettings(MethodSettings):
    """A peak's noise is in resolution cells, c / bandwidth and λ / window, to suit any sounder."""

    interval: PositiveFloat = 0.1
    """Seconds between estimates; at least one snapshot."""
    peaks: int = Field(3, ge=1, le=16)
    """How many of its strongest delay-Doppler peaks each anchor reports."""
    distance_noise: PositiveFloat = 0.1
    """Standard deviation of the distance of a peak with half its link's power, in cells."""
    doppler_noise: PositiveFloat = 0.25
    """The same for its radial velocity."""
    gate: PositiveFloat = 3.5
    """Peaks further than this many standard deviations from the prediction are ignored."""
    velocity_noise: PositiveFloat = 0.5
    """How much the velocity changes in one second [m/s], as a standard deviation per axis."""
    position_noise: NonNegativeFloat = 0.008
    """How much the position wanders in one second [m], besides what the velocity explains."""
    filters: int = Field(12, ge=2, le=1000)
    """Kalman filters that compete from different starts. The one that fits best is reported."""
    switch_margin: PositiveFloat = 10.0
    """The log-likelihood by which a new filter must beat the reported one to replace it."""
