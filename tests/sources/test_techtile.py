import numpy as np
import pytest

from directpos.geometry import distances
from directpos.sources.positions import read_anchors
from foreign_files import imported, run_import


@pytest.fixture
def spec(shared_data):
    return {"format": "techtile", "path": str(next(shared_data.glob("mirror/csi_EXP*.nc")))}


def test_a_run_s_phase_falls_with_the_distance_to_the_published_anchors(
    shared_data, spec, tmp_path
):
    recording, csi = imported(tmp_path, spec | {"run": "EXP006"})
    names, position = read_anchors(shared_data / "techtile-anchors.csv")
    assert (recording.anchor_names, recording.time.tolist()) == (names, [*range(238)])
    np.testing.assert_allclose(recording.anchor_position, position)
    turns = np.exp(2j * np.pi * distances(recording.true_position, position) / recording.wavelength)
    phase = np.nan_to_num(np.exp(1j * np.angle(csi[..., 0])))
    assert abs((phase * turns).mean(axis=0)).mean() > 3 * abs((phase / turns).mean(axis=0)).mean()


def test_an_unknown_run_is_named(spec, tmp_path, capsys):
    assert run_import(tmp_path, spec | {"run": "EXP3"}) == 2
    assert "did you mean 'EXP003'" in capsys.readouterr().err
