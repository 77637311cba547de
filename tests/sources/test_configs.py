from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from directpos.sources.yaml_file import read_yaml
from foreign_files import imported, run_import

CONFIG = Path(__file__).parents[2] / "config"


def first_spec(name):
    dataset = read_yaml(CONFIG / f"{name}.yaml")["datasets"][name]
    spec = {key: dataset[key] for key in dataset.keys() - {"tracks", "settings", "calibration"}}
    return spec | next(iter(dataset["tracks"].values()))


@pytest.mark.parametrize(("name", "advice"), [("lund", "no public copy"), ("dichasus", "darus")])
def test_an_unfilled_config_says_what_to_supply(tmp_path, capsys, name, advice):
    assert run_import(tmp_path, first_spec(name)) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert advice in message


def test_the_lund_config_has_the_paper_s_sounder(tmp_path):
    folder = tmp_path / "data" / "lund"
    folder.mkdir(parents=True)
    savemat(folder / "los1.mat", {"H": np.ones((3, 12, 449), complex)})
    np.savetxt(folder / "anchors.csv", np.arange(24).reshape(12, 2), header="x y")
    recording = imported(tmp_path, first_spec("lund") | {"truth": None})[0]
    assert (recording.frequency[0], recording.frequency[-1]) == (-17.5e6, 17.5e6)
    assert (recording.carrier_frequency, recording.time[1]) == (3.75e9, 0.005)
