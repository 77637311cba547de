import hashlib

import numpy as np
import pytest
from scipy.io import savemat

from directpos.errors import InputError
from directpos.geometry import distances
from directpos.sources.lund_uwb import read_flight
from directpos.sources.lund_uwb_files import FLIGHTS


def fields(samples=7):
    return {
        "d": np.arange(28.0).reshape(4, 7),
        "Gtr": np.ones((3, 4)),
        "GTs_resamp": np.full((3, samples), 2.0),
        "sopt": np.full((3, samples), 3.0),
    }


def test_samples_come_first(tmp_path):
    savemat(tmp_path / "flight.mat", {"data": fields()})
    flight = read_flight(tmp_path / "flight.mat")
    assert flight.ranges[2].tolist() == [2, 9, 16, 23]
    assert (flight.true_anchors[3, 2], flight.true_track[6, 2]) == (1, 2)
    assert flight.authors_track[6, 2] == 3


@pytest.mark.parametrize("content", [{"other": 1}, {"data": 1}, {"data": fields(samples=5)}])
def test_another_layout_is_refused(tmp_path, content):
    savemat(tmp_path / "flight.mat", content)
    with pytest.raises(InputError, match="GTs_resamp"):
        read_flight(tmp_path / "flight.mat")


@pytest.mark.parametrize("number", FLIGHTS)
def test_measured_ranges_fit_the_truth(shared_data, number):
    path = shared_data / "mirror" / FLIGHTS[number].name
    assert hashlib.sha256(path.read_bytes()).hexdigest() == FLIGHTS[number].sha256
    flight = read_flight(path)
    error = flight.ranges - distances(flight.true_track, flight.true_anchors)
    assert np.nanmedian(np.abs(error)) < 0.25
