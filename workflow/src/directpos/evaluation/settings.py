"""How estimates are scored, and which figures the notebooks draw."""

from collections.abc import Collection

from pydantic import NonNegativeFloat, PositiveFloat

from directpos.settings import Settings


class EvaluationSettings(Settings):
    """The rules of the score, which are the same for every method."""

    burn_in: NonNegativeFloat = 10.0
    """Seconds from the recording's first snapshot that are not scored."""
    lost_error: PositiveFloat = 1.0
    """A realization is lost if its planar error exceeds this [m] for over `lost_duration`."""
    lost_duration: NonNegativeFloat = 5.0
    """Seconds, in one stretch after the burn-in. Lost realizations stay in every figure."""


def track_figures(methods: Collection[str]) -> list[str]:
    """The figures that notebooks/tracks.ipynb writes for a dataset, each as PNG and PDF."""
    always = ["trajectories", "error_cdf", "error_over_time", "delay_doppler"]
    return [*always, "clear_links"] if "robust" in methods else always


def link_figures(*, simulated: bool, calibrated: bool) -> list[str]:
    """The figures that notebooks/links.ipynb writes for a dataset."""
    return ["link_statistics"] * simulated + ["calibration"] * calibrated
