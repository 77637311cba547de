"""The workflow's entry to the study."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from directpos.sources.lund_uwb import read_flight
from directpos.sources.lund_uwb_files import FLIGHTS
from directpos.studies.cooperative.flights import flight_trial
from directpos.studies.cooperative.hall_trial import hall_trial
from directpos.studies.cooperative.settings import HALL_CASE, CooperativeSettings


def run_trial(
    settings: CooperativeSettings, case: str, rng: np.random.Generator, files: Mapping[str, Path]
) -> xr.Dataset:
    """One realization of the simulated hall or of a measured flight."""
    if case == HALL_CASE:
        return hall_trial(settings, rng)
    download = FLIGHTS[settings.flight_cases()[case]]
    return flight_trial(read_flight(files[download.name]), settings.flights, rng)
