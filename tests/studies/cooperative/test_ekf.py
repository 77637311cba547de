from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

from directpos.studies.cooperative.ekf import track_jointly
from directpos.studies.cooperative.kernels import linearise_link
from directpos.studies.cooperative.measurements import Measurements, measurement_count, spherical
from directpos.studies.cooperative.settings import MEASUREMENT_SETS, FilterSettings

PLAIN = FilterSettings(gate=None, curvature=0, hold_scale=False)
ANCHORS = np.array([[9, 0, 1], [-8, 7, 5], [-7, -9, 0], [2, 11, 0], [3, -8, 6.0]])
UNKNOWN = np.full((1, 3), np.nan)


def flight(steps, targets=1, seed=0, noise=(0.05, 0.005, 0.005), time=None):
    """Loops on which the azimuth from the first anchor keeps crossing ±π."""
    rng = np.random.default_rng(seed)
    time = 0.1 * np.arange(steps) if time is None else time
    phase = 0.25 * time[:, None] + 2 * np.arange(targets)
    truth = np.stack([4 * np.cos(phase), 4 * np.sin(phase), 3 + 2 * np.sin(1.7 * phase)], -1)
    exact = spherical(truth[:, :, None] - ANCHORS)
    std = noise * rng.uniform(0.5, 2, exact.shape)
    return truth, Measurements.from_grid(time, rng.normal(exact, std), std)


def derivative(function, point):
    nudges = 1e-5 * np.eye(len(point))
    change = np.stack([function(point + nudge) - function(point - nudge) for nudge in nudges], -1)
    return np.angle(np.exp(1j * change)) / 2e-5


def textbook(measurements, start, anchors, anchor_std, drift):
    """The paper's Algorithm 1, with finite differences and the full covariance of a TDoA."""
    count, size = len(start), 9 * len(start) + anchors.size
    state = np.append(np.pad(start, [(0, 0), (0, 6)]), anchors)
    covariance = np.diag(np.append(np.ones(9 * count), np.full(anchors.size, anchor_std**2)))

    def model(state):
        position = state[: 9 * count].reshape(count, 9)[:, None, :3]
        return spherical(position - state[9 * count :].reshape(-1, 3)).ravel()

    values = measurements.value.reshape(len(measurements.time), -1)
    stds = measurements.std.reshape(values.shape)
    for t, value, std in zip(np.diff(measurements.time, prepend=0), values, stds, strict=True):
        motion = np.kron([[1, t, t**2 / 2], [0, 1, t], [0, 0, 1]], np.eye(3))
        jerk = t ** np.add.outer([2.5, 1.5, 0.5], [2.5, 1.5, 0.5])
        jerk = np.kron(jerk / [[20, 8, 6], [8, 3, 2], [6, 2, 1]], np.eye(3)) / 0.6**2
        transition = block_diag(*[motion] * count, np.eye(anchors.size))
        state = transition @ state
        covariance = transition @ covariance @ transition.T
        covariance += block_diag(*[jerk] * count, drift**2 * t * np.eye(anchors.size))

        known, pick = np.isfinite(value), np.eye(len(value))
        if measurements.differences:
            for ranges in np.arange(len(value))[::3].reshape(count, -1):
                if len(ranges := ranges[known[ranges]]):
                    pick[ranges[1:], ranges[0]], known[ranges[0]] = -1, False
        residual = np.nan_to_num(value - model(state))
        residual[1::3] = np.angle(np.exp(1j * residual[1::3]))
        pick = pick[known]
        jacobian, noise = pick @ derivative(model, state), pick * std**2 @ pick.T
        gain = covariance @ jacobian.T @ np.linalg.inv(jacobian @ covariance @ jacobian.T + noise)
        state = state + gain @ pick @ residual
        keep = np.eye(size) - gain @ jacobian
        covariance = keep @ covariance @ keep.T + gain @ noise @ gain.T
    return state, covariance


@settings(deadline=None, max_examples=40)
@given(st.floats(0.5, 100), st.floats(-np.pi, np.pi), st.floats(-1.4, 1.4))
def test_jacobian_matches_finite_differences(distance, azimuth, elevation):
    level = np.cos(elevation)
    offset = distance * np.array([level * np.cos(azimuth), level * np.sin(azimuth), 0])
    offset[2] = distance * np.sin(elevation)
    value, gradient = np.empty(3), np.empty((3, 3))
    linearise_link(*offset, value, gradient)
    assert value == pytest.approx([distance, azimuth, elevation], abs=1e-9)
    assert gradient == pytest.approx(derivative(spherical, offset), abs=1e-5)


@pytest.mark.parametrize("measurement_set", MEASUREMENT_SETS)
@pytest.mark.parametrize("missing", [0, 0.2])
def test_filter_matches_the_textbook(measurement_set, missing):
    rng = np.random.default_rng(1)
    truth, measurements = flight(0, targets=2, time=0.1 * np.delete(np.arange(22), [9, 10]))
    measurements.value[10:][rng.random(measurements.value[10:].shape) < missing] = np.nan
    measurements = measurements.only(measurement_set)
    start, anchors = rng.normal(truth[0], 0.3), rng.normal(ANCHORS, 0.2)
    tuning = PLAIN.model_copy(update={"anchor_drift": 0.05})
    joint = track_jointly(measurements, start, anchors, 0.2, tuning)
    state, covariance = textbook(measurements, start, anchors, 0.2, 0.05)
    assert joint.position[-1] == pytest.approx(state[:18].reshape(2, 9)[:, :3], abs=1e-6)
    assert joint.velocity[-1] == pytest.approx(state[:18].reshape(2, 9)[:, 3:6], abs=1e-6)
    assert joint.anchors[-1].ravel() == pytest.approx(state[18:], abs=1e-6)
    assert joint.covariance == pytest.approx(covariance, abs=1e-6)
    assert joint.anchors_std[-1].ravel() ** 2 == pytest.approx(np.diag(covariance)[18:], abs=1e-7)


def test_counts_are_the_papers_table():
    assert [measurement_count(name, 2, 6) for name in MEASUREMENT_SETS] == [12, 10, 24, 36, 34]


def test_a_common_delay_does_not_change_tdoa():
    truth, measurements = flight(50)
    measurements = measurements.only("tdoa")
    clock = np.random.default_rng(2).normal(0, 300, 50)[measurements.step, None]
    tracks = [
        track_jointly(given, truth[0], ANCHORS, 0.1, FilterSettings()).position
        for given in (measurements, replace(measurements, value=measurements.value + clock))
    ]
    assert tracks[0] == pytest.approx(tracks[1], abs=1e-8)


def test_covariance_survives_nearly_exact_measurements():
    truth, measurements = flight(300, noise=(1e-9, 1e-10, 1e-10))
    joint = track_jointly(measurements, truth[0], ANCHORS, 100.0, PLAIN)
    assert (joint.position_std > 0).all() and (joint.anchors_std > 0).all()
    spectrum = np.linalg.eigvalsh(joint.covariance)
    assert spectrum[0] > -1e-14 * spectrum[-1]


def test_uncertainty_settles_at_that_of_the_common_shift():
    truth, measurements = flight(600)
    joint = track_jointly(measurements, truth[0], ANCHORS + 0.3, 0.5, FilterSettings())
    information = len(ANCHORS) / 0.5**2
    assert joint.anchors_std[-1] == pytest.approx((information + 1) ** -0.5, rel=0.01)
    assert joint.anchors[-1] - ANCHORS == pytest.approx(0.3 * 20 / 21, abs=0.03)


@pytest.mark.parametrize("measurement_set", ["toa", "tdoa+aoa"])
@pytest.mark.parametrize("anchor", [0, 3])
def test_outliers_are_gated(measurement_set, anchor):
    truth, measurements = flight(100)
    wrong = (measurements.anchor == anchor) & (measurements.step % 10 == 9)
    measurements.value[wrong, 0] += 30
    measurements = measurements.only(measurement_set)
    gated = track_jointly(measurements, truth[0], ANCHORS, 0.05, FilterSettings())
    trusting = track_jointly(measurements, truth[0], ANCHORS, 0.05, PLAIN)
    assert gated.gated[wrong, 0].all() and gated.gated[~wrong].mean() < 0.01
    assert np.abs(gated.position - truth).max() < 0.6 < np.abs(trusting.position - truth).max()


def test_scale_holds_under_angles_alone():
    truth, measurements = flight(3000, noise=(0.05, 0.002, 0.002))

    def drift(hold_scale):
        tuning = FilterSettings(hold_scale=hold_scale)
        joint = track_jointly(measurements.only("aoa"), truth[0], ANCHORS, 0.5, tuning)
        return abs(joint.anchors[-1].std() / ANCHORS.std() - 1)

    assert drift(True) < 0.02 and drift(False) > 0.1


@pytest.mark.parametrize("measurement_set", MEASUREMENT_SETS)
def test_a_target_is_found_at_first_and_after_an_hour(measurement_set):
    time = 0.1 * np.append(np.arange(50), 36_010 + np.arange(50))
    truth, measurements = flight(0, time=time, noise=(0.02, 0.002, 0.002))
    joint = track_jointly(
        measurements.only(measurement_set), UNKNOWN, ANCHORS, 0.0, FilterSettings()
    )
    assert np.abs(joint.position - truth).max() < 0.5
    assert (joint.anchors == ANCHORS).all()


def test_an_absent_target_has_no_position():
    truth, measurements = flight(100, targets=2)
    away = (measurements.target == 1) & ((measurements.step < 20) | (measurements.step >= 50))
    start = np.full((2, 3), np.nan)
    joint = track_jointly(measurements.rows(~away), start, ANCHORS, 0.1, FilterSettings())
    assert np.isnan(joint.position[:20, 1]).all() and np.isnan(joint.position[71:, 1]).all()
    assert joint.position[20:50] == pytest.approx(truth[20:50], abs=0.3)


def test_unsorted_rows_are_refused():
    truth, measurements = flight(3)
    with pytest.raises(ValueError, match="sorted"):
        track_jointly(measurements.rows(np.arange(15)[::-1]), truth[0], ANCHORS, 0.1, PLAIN)
