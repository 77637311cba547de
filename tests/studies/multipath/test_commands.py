import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist

from directpos.cli import main
from directpos.errors import InputError
from directpos.formats.netcdf import read_dataset
from directpos.formats.recording import write_recording
from directpos.studies.multipath.scene import simulate
from directpos.studies.multipath.selfcal.table import read_ranges
from directpos.studies.multipath.settings import Scene

TIME = np.arange(60) / 60
TRACK = np.column_stack([3 * np.sin(7 * TIME), 2 * np.cos(11 * TIME), np.sin(17 * TIME + 1)])
STATIONS = np.random.default_rng(0).uniform(-5, 5, (5, 3))
NAMES = ["door", "=window", "A3", "Åke", "5"]


def run(*words):
    return main([str(word) for word in words])


@pytest.fixture
def table(tmp_path):
    frame = pd.DataFrame(cdist(TRACK, STATIONS), columns=NAMES).assign(time=TIME)
    frame[["x", "y", "z"]] = TRACK
    frame.to_csv(tmp_path / "ranges.csv")
    return tmp_path / "ranges.csv"


def test_self_calibrate_writes_the_track_and_the_stations(table, tmp_path, capsys):
    track, stations = tmp_path / "track.csv", tmp_path / "stations.csv"
    assert run("self-calibrate", table, "--out", track, "--stations", stations) == 0
    np.testing.assert_allclose(pdist(pd.read_csv(track).iloc[:, 1:4]), pdist(TRACK), atol=1e-3)
    found = pd.read_csv(stations)
    np.testing.assert_allclose(pdist(found.iloc[:, 1:4]), pdist(STATIONS), atol=1e-3)
    assert list(found["name"]) == ["door", "'=window", "A3", "Åke", "5"]
    assert "mean 0.000 m" in capsys.readouterr().out


def test_a_known_track_keeps_its_frame(table, tmp_path):
    track, stations = tmp_path / "track.csv", tmp_path / "stations.csv"
    assert (
        run("self-calibrate", table, "--known-track", "--out", track, "--stations", stations) == 0
    )
    np.testing.assert_allclose(pd.read_csv(stations).iloc[:, 1:4], STATIONS, atol=1e-3)


def test_mistakes_leave_no_output(table, tmp_path, capsys):
    few, out = tmp_path / "few.csv", tmp_path / "track.csv"
    few.write_text("a,b\n1,2\n3,4\n")
    assert run("self-calibrate", few, "--out", out) == 2
    assert "few.csv: 3d self-calibration needs ranges to 4 stations" in capsys.readouterr().err
    assert run("self-calibrate", table, "--out", out, "--stations", out) == 2
    assert run("self-calibrate", table, "--out", out, "--stations", table) == 2
    assert not out.exists()


def test_ranges_taken_in_turn_are_merged_into_rows(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text("time;anchor;range (mm)\n1,00;b;2000\n0,00;a;1500\n0,02;b;2500\n1,04;a;\n")
    table = read_ranges(path, merge=0.1)
    assert table.names == ("b", "a")
    np.testing.assert_allclose(table.time, [0.01, 1.02])
    np.testing.assert_allclose(table.ranges, [[2.5, 1.5], [2.0, np.nan]])


def test_remarks_are_no_station_and_numbers_are_no_header(tmp_path):
    path = tmp_path / "wide.csv"
    path.write_text("a (cm),b,note\n150,2.5,checked\n160,n/a,\n")
    np.testing.assert_allclose(read_ranges(path).ranges, [[1.5, 2.5], [1.6, np.nan]])
    path.write_text("1.5,2.5\n1.6,2.4\n")
    with pytest.raises(InputError, match="header"):
        read_ranges(path)


def test_two_ranges_at_one_time_are_refused(tmp_path):
    path = tmp_path / "twice.csv"
    path.write_text("time,a,b\n0,1,2\n1,1,2\n1,3,\n")
    with pytest.raises(InputError, match="line 4: a second range to 'a'"):
        read_ranges(path)


def test_multipath_turns_a_recording_into_ranges(tmp_path, capsys):
    scene = Scene(snapshots=150, duration=2, word_width=0.1, subcarriers=17)
    simulation = simulate(scene, np.random.default_rng(0))
    recording, out, ranges = (tmp_path / name for name in ("array.nc", "paths.nc", "ranges.csv"))
    write_recording(recording, simulation.recording)
    command = ["multipath", recording, "--out", out, "--ranges", ranges]

    assert run(*command) == 2
    assert "Lower `shortest_life`" in capsys.readouterr().err
    assert not out.exists()

    assert run(*command, "--settings-json", '{"shortest_life": 100}') == 0
    table, paths = read_ranges(ranges), read_dataset(out, "paths")
    direct = cdist(simulation.track, simulation.images[:1])[:, 0]
    np.testing.assert_allclose(table.ranges[:, 0], direct, atol=0.3)
    np.testing.assert_allclose(paths["distance"][:, 0], table.ranges[:, 0], atol=1e-5)
    np.testing.assert_allclose(table.track, simulation.track, atol=1e-5)
    assert paths.attrs["origin"] == "simulated"
