"""Calibration from the walk itself, of misplaced anchors, and of phases that last."""

from dataclasses import replace

import numpy as np
import pytest

import closed_form
from closed_form import ANCHORS, circle, rmse, track, values, with_values
from directpos.calibration import blind
from directpos.calibration.calibrate import calibrate
from directpos.calibration.corrections import read_corrections, write_corrections
from directpos.calibration.report import report
from directpos.calibration.settings import CalibrationSettings
from directpos.errors import InputError

FREQUENCY = (np.arange(29) - 14) * 1.25e6
DELAY = np.array([150, -150, 3, 77, -41, 0, 120, -99]) * 1e-9
OFFSET = np.array([-10, 10, 0.3, 7.7, -4.1, 0, 2.2, -9])


def loop(time):
    return circle(1.5 * time)


def raw(path=loop, duration=18.0, **changes):
    """With offsets and no truth. Weak echoes from all round stand for the diffuse tail."""
    source, rng = (
        closed_form.recording(duration, path=path, frequency=FREQUENCY),
        np.random.default_rng(3),
    )
    csi = values(source)
    for _ in range(8):
        images = [6, 4.5, 1.3] + rng.normal(0, 12, ANCHORS.shape) * [1, 1, 0.1]
        csi += 0.15 * closed_form.ray(source.true_position, images, FREQUENCY)
    csi *= np.exp(2j * np.pi * np.outer(source.time, OFFSET))[..., None]
    csi *= np.exp(-2j * np.pi * np.outer(DELAY, FREQUENCY))
    return replace(with_values(source, csi), **{"true_position": None, **changes})


def test_offsets_come_from_a_walk_that_never_rests():
    source = raw()
    found = calibrate(source, CalibrationSettings(blind=True))
    assert not found.free_transmitter
    np.testing.assert_allclose(found.delay_offset, DELAY, atol=3e-9)
    np.testing.assert_allclose(found.frequency_offset, OFFSET, atol=0.05)
    assert np.all(np.abs(found.delay_offset - DELAY) < 3 * found.delay_offset_std)
    assert np.all(np.abs(found.frequency_offset - OFFSET) < 3 * found.frequency_offset_std)
    assert rmse(track(found.apply(source), "coherent"), loop) < 0.04


def test_rounds_that_never_settle_leave_their_last_move_in_the_frame_s_error(monkeypatch):
    monkeypatch.setattr(blind, "_moved", lambda before, after: 0.3)
    found = calibrate(raw(duration=12.0), CalibrationSettings(blind=True))
    assert found.frame_error[0] == pytest.approx(0.3, abs=0.03)


def test_a_free_transmitter_is_noticed_and_calibrated_with():
    source, rng = raw(), np.random.default_rng(0)
    delay = 40e-9 + 3e-9 * source.time
    clock = np.exp(2j * np.pi * (rng.random((len(delay), 1)) - np.outer(delay, FREQUENCY)))
    source = with_values(source, values(source) * clock[:, None])
    found = calibrate(source, CalibrationSettings(blind=True))
    assert "transmitter: free" in report(found, ANCHORS)
    assert np.ptp(found.delay_offset - DELAY) < 6e-9
    assert rmse(track(found.apply(source), "coherent", transmitter="free"), loop, after=4) < 0.1


def test_a_walk_that_is_too_short_is_refused_with_one_that_would_do():
    with pytest.raises(InputError, match=r"cannot be told from the track.*Walk a loop"):
        calibrate(raw(lambda time: circle(0.05 * time), 8.0), CalibrationSettings(blind=True))


@pytest.mark.parametrize("source", [{"blind": True}, {"reference": (0, 8)}], ids=str)
def test_misplaced_anchors_are_refined_and_stored(source, tmp_path):
    stated = ANCHORS + np.random.default_rng(2).normal(0, 0.1, ANCHORS.shape)
    recording = raw(anchor_position=stated, true_position=loop(np.arange(1800) * 0.01))
    found = calibrate(recording, CalibrationSettings(anchor_error=0.1, **source))
    write_corrections(tmp_path / "found.nc", found)
    calibrated = read_corrections(tmp_path / "found.nc").apply(recording)
    before, after = (np.std(x - ANCHORS, axis=0)[:2] for x in (stated, calibrated.anchor_position))
    assert np.linalg.norm(after) < 0.7 * np.linalg.norm(before)
    # A common shift shows in no walk, so without a reference it stays in the covariance.
    least = track(calibrated, "coherent").covariance[:, 0, 0].min()
    assert (least > 0.1**2 / len(ANCHORS)) == ("blind" in source)


def hopping(time):
    return circle(3.0 * time) * [0.4, 0.4, 1] + np.outer(time > 110, [1.5, 0, 0])


def under_a_ceiling(wander):
    """One tone at 920 MHz and one snapshot per stop, under 36 antennas."""
    rng, time = np.random.default_rng(0), np.arange(160.0)
    anchors = np.array([[x, y, 2.8] for x in np.arange(6.0) for y in 0.8 * np.arange(6)])
    position = hopping(time / 15 + 110 * (time > 120))
    length = np.linalg.norm(position[:, None] - anchors, axis=-1)
    phase = 2 * np.pi * rng.random(36) + wander * rng.normal(size=length.shape).cumsum(axis=0)
    csi = np.exp(1j * (phase - 2 * np.pi * 920e6 * length / closed_form.C))
    csi += 0.5 * rng.normal(size=(*csi.shape, 2)) @ [1, 1j]
    return replace(
        with_values(closed_form.recording(1.0), csi[..., None]),
        time=time,
        frequency=np.zeros(1),
        carrier_frequency=920e6,
        anchor_names=tuple(map(str, range(36))),
        anchor_position=anchors,
        true_position=position,
    )


PHASES = CalibrationSettings(reference=(0, 80), phases=True, max_frequency_offset=0, refine=False)


@pytest.mark.parametrize("method", ["robust", "coherent"])
def test_phases_that_last_place_the_agent_across_a_jump(method):
    source = under_a_ceiling(wander=0)
    found = track(calibrate(source, PHASES).apply(source), method)
    truth = (source.true_position[1:] + source.true_position[:-1]) / 2
    miss = np.linalg.norm((found.position - truth)[:, :2], axis=1)
    assert np.median(miss[80:]) < 0.04
    assert miss[123:].max() < 0.15


def test_phases_that_do_not_last_are_refused():
    with pytest.raises(InputError, match="do not keep their phases"):
        calibrate(under_a_ceiling(wander=0.5), PHASES)
