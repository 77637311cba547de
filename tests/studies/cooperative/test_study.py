import numpy as np
import pytest
import xarray as xr

from directpos.errors import InputError
from directpos.evaluation.style import save_figure
from directpos.settings import parse_settings
from directpos.sources.lund_uwb_files import FLIGHTS
from directpos.studies.cooperative import figures
from directpos.studies.cooperative.claims import judge
from directpos.studies.cooperative.hall_trial import accurate_share
from directpos.studies.cooperative.settings import CooperativeSettings
from directpos.studies.running import run_trials

SMALL = CooperativeSettings(steps=150, anchor_stds=(0.1, 2.0))


@pytest.fixture(scope="module")
def hall():
    return run_trials("cooperative", SMALL, "hall", range(8))


def verdicts(hall, settings=SMALL):
    return {claim.claim: claim.holds for claim in judge(settings, {"hall": hall})}


def test_shares_count_a_nan_as_a_miss():
    error = np.array([[0.6, 0.6, 0.3], [0.8, 0.8, 0.3], [0, 0, -0.1], [np.nan] * 3])
    assert accurate_share(error, np.zeros(3)) == [0.5, 0.25]


def test_time_and_angle_reach_the_limit_of_the_common_shift():
    settings = CooperativeSettings(
        steps=12, targets=(1,), measurements=("toa+aoa",), anchor_stds=(2.0,)
    )
    trials = run_trials("cooperative", settings, "hall", range(150))
    share = trials.target_share.sel(plane="horizontal", layout="non-collinear").mean()
    assert float(share) == pytest.approx(1 - np.exp(-(6 / 2.0**2 + 1) / 2), abs=0.1)


def test_claims_follow_the_results(hall):
    claim = "Angles give the better height"
    assert verdicts(hall)[claim]
    swapped = hall.assign_coords(measurements=["aoa", "tdoa", "toa", "toa+aoa", "tdoa+aoa"])
    assert not verdicts(swapped)[claim]
    assert not any(verdicts(xr.zeros_like(hall)).values())
    assert not any(verdicts(hall.isel(realization=[0])).values())


def test_claims_on_what_was_not_run_are_left_out(hall):
    settings = SMALL.model_copy(update={"measurements": ("aoa",), "targets": (2,)})
    found = verdicts(hall.sel(measurements=["aoa"], targets=[2]), settings)
    assert list(found) == ["Collinear anchors do not ruin angle-based positioning"]


def test_figure_draws_the_results(hall, tmp_path):
    figure = figures.accuracy_figure(hall, "anchor")
    first = hall.anchor_share.isel(layout=0, targets=0, measurements=0, plane=0)
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx(100 * first.values.mean(axis=0))
    assert "simulated" in figure.get_suptitle()
    assert save_figure(figure, tmp_path / "anchors").exists()


@pytest.mark.parametrize("number", FLIGHTS)
def test_measured_flights_are_tracked(shared_data, number):
    settings = CooperativeSettings(flights={"numbers": [number]})
    files = {FLIGHTS[number].name: shared_data / "mirror" / FLIGHTS[number].name}
    trials = run_trials("cooperative", settings, f"flight-{number}", range(10), files=files)
    assert trials.deviation.mean() < 0.35
    assert trials.deviation.mean() < trials.trusting_deviation.mean()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"targets": [1, 1]}, "twice"),
        ({"measurements": ["rss"]}, "toa"),
        ({"scene": {"size": [20, 20, 10]}}, "not inside"),
        ({"scene": {"heights": [1, 12]}}, "ceiling"),
        ({"link": {"bandwidth": 1e3}}, "twice subcarrier_spacing"),
        ({"flights": {"numbers": [5]}}, "4, 7, 9"),
    ],
)
def test_bad_settings_are_explained(values, message):
    with pytest.raises(InputError, match=message):
        parse_settings(CooperativeSettings, values, "studies.cooperative")
