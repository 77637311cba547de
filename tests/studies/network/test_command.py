"""`directpos network` on files that are written as docs/network.md says."""

import csv
import json
from itertools import combinations

import numpy as np
import pytest
import xarray as xr

from directpos.cli import main
from directpos.evaluation.alignment import rigid_alignment
from directpos.studies.network.settings import METHODS

FREQUENCY = (np.arange(32) - 15.5) * 1.25e6
PLACES = {"a": (0, 0), "b": (40, 5), "c": (15, 35), "d": (45, 40), "=e": (20, 12), "f": (70, 20)}
PLACES |= {"g": (80, 0), "h": (90, 30)}
MESH = list(combinations(["a", "b", "c", "d", "=e"], 2))
STATIONS = "name,x,y\na,500000,6000000\nb,500040,6000005\nc,500015,6000035\n"


def place(name, time):
    return np.array(PLACES[name]) + (np.array([0.8, 0.3]) * time if name == "=e" else 0)


def rounds(links, times=(0, 0.5, 1, 1.5, 2)):
    return [(time, *link) for time in times for link in links]


def signals(rows, silent=()):
    rng = np.random.default_rng(0)
    length = np.array([np.linalg.norm(place(u, t) - place(v, t)) for t, u, v in rows])
    gain = [0 if {u, v} & set(silent) else np.exp(1j * t) for t, u, v in rows]
    csi = np.array(gain)[:, None] * np.exp(-2j * np.pi * np.outer(length, FREQUENCY) / 299792458)
    return csi + 0.05 * (rng.normal(size=csi.shape) + 1j * rng.normal(size=csi.shape))


def dataset(rows, **options):
    csi, (time, transmitter, receiver) = (
        signals(rows, **options),
        map(list, zip(*rows, strict=True)),
    )
    return xr.Dataset(
        {
            "csi": (("measurement", "subcarrier", "ri"), np.stack([csi.real, csi.imag], -1)),
            "frequency": ("subcarrier", FREQUENCY),
            "time": ("measurement", time),
            "phase": ("measurement", time),
            "transmitter": ("measurement", transmitter),
            "receiver": ("measurement", receiver),
        },
        attrs={"format": "directpos-network", "format_version": 1},
    )


def table(rows):
    lines = ["time,transmitter,receiver,frequency,real,imag"]
    for (time, u, v), csi in zip(rows, signals(rows), strict=True):
        lines += [
            f"{time},{u},{v},{f},{z.real},{z.imag}" for f, z in zip(FREQUENCY, csi, strict=True)
        ]
    return "\n".join(lines)


@pytest.fixture
def locate(tmp_path, capsys):
    def run(links, *options, nodes=None, **settings):
        path, out = tmp_path / ("in.csv" if isinstance(links, str) else "in.nc"), tmp_path / "o.csv"
        path.write_text(links) if isinstance(links, str) else links.to_netcdf(path)
        if nodes:
            (tmp_path / "nodes.csv").write_text(nodes)
            options = (*options, "--nodes", str(tmp_path / "nodes.csv"))
        settings = json.dumps({"particles": 200} | settings)
        status = main(
            ["network", str(path), "--out", str(out), "--settings-json", settings, *options]
        )
        assert status == (0 if out.exists() else 2)
        rows = list(csv.DictReader(out.read_text().splitlines())) if out.exists() else []
        return {row["node"].lstrip("'"): row for row in rows}, capsys.readouterr().err

    return run


def worst_error(last, shift=None):
    located = [row for row in last.values() if row["x"]]
    position = np.array([[float(row["x"]), float(row["y"])] for row in located])
    truth = np.array([place(row["node"].lstrip("'"), float(row["time"])) for row in located])
    position = position - shift if shift else rigid_alignment(position, truth)(position)
    return np.linalg.norm(position - truth, axis=1).max()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_an_anchor_free_network(locate, method):
    last, messages = locate(dataset(rounds(MESH)), "--method", method)
    assert [row["status"] for row in last.values()] == ["located"] * 5
    assert worst_error(last) < 0.25
    assert not messages


def test_the_coherent_likelihood_takes_its_phases_from_the_file(locate):
    links, coherent = dataset(rounds(MESH)), {"coherent": True}
    assert "`phase`" in locate(links.drop_vars("phase"), diploc=coherent)[1]
    assert worst_error(locate(links, diploc=coherent)[0]) < 0.25


def test_a_table_in_any_order_gives_the_same_positions_in_grid_coordinates(locate):
    header, *lines = table(rounds(MESH)).splitlines()
    last, _ = locate("\n".join([header, *lines[::-1]]), nodes=STATIONS)
    assert last == locate(dataset(rounds(MESH)), nodes=STATIONS)[0]
    assert worst_error(last, (500_000, 6_000_000)) < 0.25
    assert last["=e"]["node"] == "'=e"
    assert float(last["=e"]["vx"]) == pytest.approx(0.8, abs=0.3)


def test_links_may_be_measured_one_at_a_time(locate):
    rows = [(0.05 * slot, *link) for slot, link in enumerate(MESH * 8)]
    last, messages = locate(dataset(rows))
    assert worst_error(last) < 0.4
    assert not messages


def test_nodes_that_cannot_be_located_are_named_and_get_no_position(locate):
    links = dataset(rounds([*MESH, *combinations("fgh", 2)]))
    last, messages = locate(links, nodes="name,x,y\nlonely,,\n")
    assert "'lonely' (no link" in messages
    assert "'f', 'g', 'h' (in a separate part" in messages
    assert [name for name, row in last.items() if not row["x"]] == ["lonely", "f", "g", "h"]
    assert worst_error(last) < 0.25


def test_links_of_noise_or_missing_values_locate_nothing(locate):
    rows = rounds([*MESH, *((far, near) for far in "fg" for near in "abcd")])
    links = dataset(rows, silent="f")
    links["csi"][links["transmitter"] == "g"] = np.nan
    last, messages = locate(links)
    assert last["f"]["x"] == last["g"]["x"] == ""
    assert "'f', 'g' (no link with a signal" in messages


def test_a_node_whose_links_contradict_each_other_is_called_doubtful(locate):
    rows = rounds([*MESH, *(("f", near) for near in ("a", "b", "c", "d", "=e"))])
    links = dataset(rows)
    for near, detour in (("a", "g"), ("c", "h")):
        wrong = dataset(rounds([(detour, near)]))["csi"].values
        links["csi"][(links["transmitter"] == "f") & (links["receiver"] == near)] = wrong
    assert locate(links)[1].splitlines() == [
        "directpos network: doubtful: 'f' (40% of its measurements disagree with its position)"
    ]


def test_a_node_may_join_and_another_leave(locate):
    early = rounds([link for link in MESH if "=e" not in link], [0, 1])
    late = rounds([link for link in MESH if "d" not in link], [3, 4, 5])
    last, messages = locate(dataset(early + rounds(MESH, [2]) + late), memory=0.5)
    assert (last["d"]["status"], last["=e"]["status"]) == ("no links", "located")
    assert last["a"]["frame"] == "1"
    assert "at 3 of 6 times: 'd'" in messages
    assert worst_error(last) < 0.25


@pytest.mark.parametrize(
    ("links", "nodes", "cause"),
    [
        (table(rounds([("a", "a")])), None, "'a' to itself"),
        (table(rounds(MESH[:1] * 2)), None, "line 34 repeats"),
        (table(rounds(MESH[:2])), None, "'a', 'b', 'c' (too few links"),
        ("time,transmitter,receiver\n0,a,b", None, "no column 'frequency'"),
        (table(rounds(MESH, [0])), "name,x,y\na,0,0\nb,1,1", "three or more"),
        (table(rounds(MESH, [0])), "name,x,y\na,0,\nb,1,1", "both x and y of 'a'"),
        (table(rounds(MESH, [0])), STATIONS.upper(), "without links: 'A', 'B', 'C'"),
        (dataset(rounds(MESH)).drop_vars("time"), None, "`time` is missing"),
        (dataset(rounds(MESH)).isel(ri=[0]), None, "`ri` must have length 2"),
    ],
    ids=range(9),
)
def test_mistakes_are_named_and_leave_no_output(locate, links, nodes, cause):
    last, messages = locate(links, nodes=nodes)
    assert not last
    assert cause in messages


def test_the_example_runs_and_says_that_it_is_simulated(locate, tmp_path):
    assert main(["network", "--example", "--out", str(tmp_path / "example.nc")]) == 0
    last, _ = locate(xr.load_dataset(tmp_path / "example.nc").isel(measurement=slice(75)))
    assert {(row["status"], row["origin"]) for row in last.values()} == {("located", "simulated")}
