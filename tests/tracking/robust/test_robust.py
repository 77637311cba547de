import numpy as np
import pytest

import closed_form
from closed_form import circle, errors, rmse, track, values, with_values


@pytest.mark.parametrize("transmitter", ["synchronised", "free"])
def test_later_samples_change_no_earlier_estimate(transmitter):
    recording = closed_form.recording(5.0)
    csi = values(recording)
    csi[330:] = 1e4 * csi[:170, ::-1]
    before = track(recording, "robust", transmitter=transmitter)
    after = track(with_values(recording, csi), "robust", transmitter=transmitter)
    known_in_time = before.time + before.delay < recording.time[330] - 1e-6
    assert known_in_time.sum() > 20
    assert np.array_equal(before.position[known_in_time], after.position[known_in_time])
    assert not np.array_equal(before.position, after.position)


def test_blocked_links_are_named_and_do_no_harm():
    found = track(closed_form.recording(blocked=(0, 3, 6), echo=0.5), "robust")
    clear = found.diagnostics["clear_probability"][found.time > 4].mean(axis=0)
    assert rmse(found, after=4) < 0.08
    assert clear[[0, 3, 6]].max() < 0.3
    assert clear[[1, 2, 4, 5, 7]].min() > 0.7


def jumping(time):
    return circle(time + 4 * np.pi * (time > 7))


@pytest.mark.parametrize(("method", "settle"), [("robust", 4.0), ("coherent", 0.7)])
def test_a_jump_is_noticed_and_followed(method, settle):
    found = track(closed_form.recording(14.0, path=jumping), method)
    assert errors(found, jumping, after=3, before=6.3).max() < 0.2
    assert errors(found, jumping, after=7 + settle).max() < 0.2
    if method == "robust":
        lost = found.diagnostics["lost_probability"]
        assert lost[(found.time > 3) & (found.time < 6.5)].max() < 0.01 < lost[found.time > 7].max()


@pytest.mark.parametrize("method", ["robust", "coherent"])
def test_a_blackout_widens_the_ellipse_and_is_recovered_from(method):
    recording = closed_form.recording(15.0)
    csi = values(recording)
    csi[600:900] = np.nan
    found = track(with_values(recording, csi), method)
    spread = np.interp([5, 7.5], found.time, found.covariance[:, 0, 0] ** 0.5)
    assert spread[1] > 3 * spread[0]
    assert errors(found, after=11).max() < 0.2


@pytest.mark.parametrize("method", ["robust", "coherent"])
def test_a_free_running_transmitter(method):
    recording, rng = closed_form.recording(14.0), np.random.default_rng(0)
    delay = 60e-9 + 8e-9 * recording.time + rng.normal(0, 5e-9, 1400)
    clock = np.exp(2j * np.pi * (rng.random((1400, 1)) - np.outer(delay, recording.frequency)))
    spoilt = with_values(recording, values(recording) * clock[:, None])
    assert rmse(track(spoilt, method, transmitter="free"), after=7) < 0.15
    assert rmse(track(spoilt, method), after=7) > 1


def test_a_realization_does_not_depend_on_its_batch():
    recording = closed_form.recording(5.0)
    for method in ("robust", "coherent"):
        alone, together = track(recording, method, (1,)), track(recording, method, (0, 1))
        assert np.array_equal(alone.position, together[1].position)
