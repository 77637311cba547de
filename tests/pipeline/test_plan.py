import json
import os
import shutil
from pathlib import Path

import pytest

from directpos.errors import InputError
from directpos.sources.yaml_file import read_yaml
from workflow_runs import ROOT

SHA = "ab" * 32


def mine(name="walk", **track):
    block = track if "url" in track else {"path": "data/walk.nc", **track}
    return {"datasets": {"mine": {"format": "recording", "tracks": {name: block}}}}


def hall(**block):
    return {"datasets": {"hall": block}}


def paper(**settings):
    return {"settings": {"paper": settings}}


def settings_of(plan, track, method="paper"):
    return plan.steps[f"results/{track}/{method}/batches"].settings[method]


def changed(before, after):
    """The outputs that both plans have, under different keys."""
    shared = before.steps.keys() & after.steps.keys()
    return {name for name in shared if before.steps[name].key != after.steps[name].key}


def test_own_dataset_runs_alone_and_inherits_nothing_from_the_hall(plan):
    planned = plan(mine())
    assert planned.config["run"] == ["mine"]
    assert settings_of(planned, "mine/walk")["start"] is None
    assert "results/mine/walk/corrections.nc" not in planned.steps
    assert settings_of(plan(), "hall/los1")["start"]["mean"] == [6, 9, 1.5]


def test_other_data_under_a_shipped_name_starts_afresh(plan):
    planned = plan(hall(format="recording", tracks={"walk": {"path": "data/walk.nc"}}))
    assert list(planned.config["datasets"]["hall"]["tracks"]) == ["walk"]
    assert settings_of(planned, "hall/walk")["start"] is None


def test_track_beats_dataset_beats_top_level_but_a_later_file_beats_all(plan):
    levels = paper(particles=1, window=1, max_speed=1) | hall(
        **paper(particles=2, window=2), tracks={"los1": paper(particles=3)}
    )
    found = settings_of(plan(levels), "hall/los1")
    assert (found["particles"], found["window"], found["max_speed"]) == (3, 2, 1)
    assert settings_of(plan(levels, paper(particles="4")), "hall/los1")["particles"] == 4


def test_blocks_that_are_commented_out_change_nothing(plan):
    empty = {"settings": {"paper": None}, "studies": None} | hall(tracks={"los1": None})
    assert changed(plan(), plan(empty)) == set()


def test_one_tracks_setting_changes_only_its_results_and_the_summaries(plan):
    found = changed(plan(), plan(hall(tracks={"los2": paper(particles=99)})))
    assert {name for name in found if "/provenance/" not in name} == {
        *(f"results/hall/los2/paper/{name}" for name in ("batches", "estimates.nc", "score.nc")),
        *("results/summary.csv", "results/hall/figures"),
    }


def test_realizations_depend_on_nothing_else_that_runs(plan):
    others = {"settings": {"robust": {"region": {"x": [-50, 50]}}}, "realizations": 9, "batch": 2}
    alone = {"methods": "paper", "run": "hall/los1"}
    assert "results/hall/los1/paper/batches" not in changed(plan(alone), plan(others))


def test_file_counts_by_its_content_and_not_by_its_place_or_date(plan, tmp_path, monkeypatch):
    before = plan(mine())
    shutil.copytree("data", tmp_path / "home" / "data")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    moved = plan(mine(path="~/data/walk.nc"))
    assert changed(before, moved) == set()
    assert str(tmp_path) not in json.dumps(moved.targets["main"].describe())
    with Path("data/walk.nc").open("ab") as file:
        file.write(b"\0")
    assert "results/mine/walk/paper/batches" in changed(before, plan(mine()))


def test_relative_path_is_also_looked_for_beside_the_config(plan, tmp_path):
    planned = plan(mine(path="walk.nc"), search=[tmp_path / "nowhere", tmp_path / "data"])
    files = planned.steps["results/mine/walk/recording.nc"].inputs["files"]
    assert files == [str(tmp_path / "data" / "walk.nc")]


def test_path_replaces_an_inherited_url_and_the_mirror_reaches_the_fetch(plan):
    published = mine(url="https://example.org/walk.nc", sha256=SHA) | {"mirror": "data"}
    download = f"data/downloads/{SHA[:12]}/walk.nc"
    assert "--mirror=data" in plan(published).steps[download].options
    assert download not in plan(published, mine()).steps


def test_resolved_config_plans_the_same_run(plan):
    first = plan(hall(duration=20), {"sweeps": {"window": {"values": [10, 20]}}})
    assert changed(first, plan(json.loads(json.dumps(first.config)))) == set()


def test_sweep_values_reach_the_method_or_the_windows(plan):
    sweeps = {
        "band": {"vary": "bandwidth", "values": [5e6], "methods": ["paper"]},
        "cues": {"values": {"delay only": paper(window=1)}, "tracks": ["hall/los1"]},
    }
    planned = plan({"sweeps": sweeps})
    assert settings_of(planned, "sweeps/cues/delay only/hall/los1")["window"] == 1
    windows = planned.steps["results/sweeps/band/5000000/hall/olos1/paper/batches"].after[0]
    assert windows.settings["bandwidth"] == 5e6


@pytest.mark.parametrize(
    ("overlay", "message"),
    [
        ({"realisations": 3}, "did you mean 'realizations'"),
        ({"realizations": 0}, "realizations: .* greater than 0"),
        ({"methods": ["robst"]}, "did you mean 'robust'"),
        ({"run": ["hal"]}, "did you mean 'hall'"),
        ({"run": ["hall/los3"]}, "unknown track 'hall/los3'"),
        ({"mirror": "nowhere"}, "mirror: no such folder"),
        ({"studies": {"netwrk": {"side": 3}}}, "did you mean 'network'"),
        ({"studies": {"network": {"sid": 3}}}, "studies.network: .*did you mean 'side'"),
        ({"sweeps": {"windw": {"values": [1]}}}, "did you mean 'window'"),
        ({"sweeps": {"particles": {"values": [0]}}}, "sweeps.particles, at 0"),
        ({"datasets": {"network": mine()["datasets"]["mine"]}}, "has another use"),
        ({"datasets": {"mine": {"format": "recording"}}}, "has no `tracks`"),
        ({"datasets": ["hall"]}, "datasets must hold `key: value` lines"),
        (paper(particles=0), "settings.paper: particles"),
        (hall(tracks={"los1": paper(particels=5)}), "los1: .*did you mean 'particles'"),
        (hall(duration=0.5), "100 snapshots, fewer than the window of 200"),
        (mine(**paper(window=301)), "300 snapshots, fewer than the window of 301"),
        (mine(path="data/wlak.nc"), "tracks.walk: no such file: data/wlak.nc"),
        (mine(path=None), "needs a `path`"),
        (mine(setings={}), "did you mean 'settings'"),
        (mine(sha256=SHA), "has the SHA-256"),
        (mine(url="https://example.org/walk.nc"), "needs its `sha256`"),
        (mine("../up"), "names a folder"),
        (mine("figures"), "cannot be named"),
    ],
)
def test_mistake_is_named(plan, overlay, message):
    with pytest.raises(InputError, match=message):
        plan(overlay)


def test_cut_off_recording_is_refused(plan):
    plan(mine())
    os.truncate("data/walk.nc", 3000)
    with pytest.raises(InputError, match=r"data/walk\.nc cannot be read"):
        plan(mine())


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.name)
def test_shipped_overlay_plans_or_says_what_to_supply(plan, path):
    if path.stem in ("lund", "dichasus"):
        with pytest.raises(InputError, match=r"no such file: .*\. \w"):
            plan(read_yaml(path))
    else:
        assert "results/summary.csv" in plan(read_yaml(path)).goal("main")
