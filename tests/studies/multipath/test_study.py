import numpy as np
import pytest

from directpos.errors import InputError
from directpos.settings import parse_settings
from directpos.studies.multipath import figures
from directpos.studies.multipath.claims import judge
from directpos.studies.multipath.scene import simulate
from directpos.studies.multipath.settings import MultipathSettings, Scene
from directpos.studies.running import run_trials

SMALL = MultipathSettings.model_validate(
    {
        "scene": {"snapshots": 900, "duration": 9, "word_width": 1.0, "subcarriers": 17},
        "shortest_life": 100,
        "self_calibration": {"segment": None},
    }
)


@pytest.fixture(scope="module")
def hall():
    return run_trials("multipath", SMALL, "hall", range(1))


def test_the_default_scene_is_the_papers():
    simulation = simulate(Scene(), np.random.default_rng(0))
    recording = simulation.recording
    assert recording.read(0, 2).shape == (2, 128, 33)
    assert (len(recording.time), np.ptp(recording.frequency)) == (6000, 40e6)
    assert np.linalg.norm(simulation.track.mean(axis=0) - simulation.images[0]) == pytest.approx(
        17, abs=0.3
    )
    np.testing.assert_allclose(recording.read(3, 9)[2:], recording.read(5, 9), atol=1e-5)


def test_a_lone_direct_path_has_the_recordings_sign():
    quiet = Scene(bounces=0, dense_db=-200, noise_db=-200, port_error_db=-200)
    simulation = simulate(quiet, np.random.default_rng(0))
    recording, rows = simulation.recording, slice(200, 260)
    csi = recording.read(rows.start, rows.stop)[:, 0]
    length = np.linalg.norm(simulation.track[rows] - simulation.images[0], axis=1)
    turns = np.outer(length, recording.carrier_frequency + recording.frequency) / 299_792_458
    rest = csi * np.exp(2j * np.pi * turns)
    assert np.ptp(length) > 0.1
    assert np.abs(np.angle(rest / rest[0, 0])).max() < 0.05


def test_a_small_run_meets_the_claims(hall):
    assert [claim.holds for claim in judge(SMALL, {"hall": hall})] == [True] * 5


def test_claims_fail_on_a_stretched_track_and_on_a_gap(hall):
    spoiled = hall.copy(deep=True)
    spoiled["track"] += hall["true_track"] - hall["true_track"].mean("time")
    spoiled["direct_distance"][0, 5] = np.nan
    claims = judge(SMALL, {"hall": spoiled})
    assert [claim.holds for claim in claims] == [False, True, True, False, False]
    assert claims[0].ours == "1 of 1 runs have gaps or are lost (simulated)"


def test_a_run_with_too_few_paths_is_counted_as_lost():
    scene = Scene(bounces=0, snapshots=100, duration=1, word_width=0.05, subcarriers=9)
    settings = MultipathSettings(scene=scene, shortest_life=50)
    lost = run_trials("multipath", settings, "hall", range(2))
    assert "needs ranges to 3 stations" in lost["failure"][0].item()
    assert not judge(settings, {"hall": lost})[-1].holds


def test_every_figure_of_the_hall_says_simulated(hall):
    run = hall.isel(realization=0)
    for figure in (
        figures.path_distances(run),
        figures.direct_distance(run),
        figures.path_directions(run, SMALL.scene),
        figures.mirrored_stations(run, SMALL.scene),
        figures.written_word(run),
    ):
        assert "(simulated)" in figure.get_suptitle() + figure.axes[0].get_title()


def test_a_measured_flight_is_judged_against_the_authors(shared_data):
    settings = MultipathSettings(scene=None, flights=(4,))
    files = {"data4.mat": shared_data / "mirror" / "data4.mat"}
    trials = run_trials("multipath", settings, "flight4", range(1), files=files)
    claims = judge(settings, {"flight4": trials})
    assert [(claim.paper[:7], claim.holds) for claim in claims] == [("18.8 cm", True)] * 2
    assert "(measured)" in figures.flights({4: trials}).get_suptitle()


@pytest.mark.parametrize(
    ("values", "message"),
    [({"scene": None}, "nothing to run"), ({"scene": {"writer": [30, 5, 1]}}, "inside the hall")],
)
def test_impossible_settings_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        parse_settings(MultipathSettings, values, "config")
