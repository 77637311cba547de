"""The spec of a Techtile run."""

from directpos.sources.settings import File, Spec


class TechtileSpec(Spec):
    """One run in the publisher's netCDF file."""

    format: str = "techtile"
    """Which reader to use."""
    path: File
    """The publisher's file, which holds several runs."""
    run: str
    """The run's `experiment_id`, such as EXP003."""
